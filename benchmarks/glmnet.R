# Times glmnet on a problem that exchange.py wrote: Rscript glmnet.R FOLDER FAMILY REPEATS CV ALPHA
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "read_problem.R"))
suppressMessages(library(glmnet))
lams <- read("lams")
solve <- if (arguments[4] == "True") cv.glmnet else glmnet
alpha <- as.numeric(arguments[5])
seconds <- Inf
for (run in seq_len(as.integer(arguments[3]))) {
  took <- system.time(fit <- solve(X, y, family = family, lambda = lams, alpha = alpha,
                                   type.multinomial = "grouped"))
  seconds <- min(seconds, took[["elapsed"]])
}
if (!is.null(fit$glmnet.fit)) fit <- fit$glmnet.fit
coefs <- if (family == "multinomial") do.call(rbind, coef(fit)) else coef(fit)
if (family == "cox") coefs <- rbind(0, coefs)
writeBin(c(seconds, as.matrix(coefs)), at("answer"))
