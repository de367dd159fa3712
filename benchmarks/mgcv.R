# Fits gam(select = TRUE) to the rows outside each part, and predicts that part: Rscript mgcv.R TABLE FORMULA
# It uses REML, since the default, GCV, does not converge on College.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
loadNamespace("mgcv")
data$predicted <- data$seconds <- NA
for (k in unique(data$part)) {
  held <- data$part == k
  took <- system.time(fit <- mgcv::gam(as.formula(arguments[2]), data = data[!held, ], select = TRUE, method = "REML"))
  data$predicted[held] <- predict(fit, data[held, ])
  data$seconds[held] <- took[["user.self"]]
}
write.csv(data[c("predicted", "seconds")], arguments[1], row.names = FALSE)
