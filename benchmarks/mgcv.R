# Fits gam(select = TRUE) to the rows outside each part, and predicts that part: Rscript mgcv.R TABLE FORMULA
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
loadNamespace("mgcv")
data$predicted <- data$seconds <- NA
for (k in unique(data$part)) {
  held <- data$part == k
  took <- system.time(fit <- mgcv::gam(as.formula(arguments[2]), data = data[!held, ], select = TRUE))
  data$predicted[held] <- predict(fit, data[held, ])
  data$seconds[held] <- took[["elapsed"]]
}
write.csv(data[c("predicted", "seconds")], arguments[1], row.names = FALSE)
