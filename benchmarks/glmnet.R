# Times glmnet on a problem that exchange.py wrote: Rscript glmnet.R FOLDER FAMILY REPEATS CV
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
at <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(at(name), "double", file.size(at(name)) / 8)

y <- read("y")
family <- arguments[2]
if (family == "cox") y <- matrix(y, ncol = 2, dimnames = list(NULL, c("time", "status")))
lams <- read("lams")
if (file.exists(at("X"))) {
  X <- matrix(read("X"), nrow = NROW(y), byrow = TRUE)
} else {
  starts <- read("starts")
  X <- sparseMatrix(i = read("rows"), p = starts, x = read("values"), index1 = FALSE,
                    dims = c(NROW(y), length(starts) - 1))
}
solve <- if (arguments[4] == "True") cv.glmnet else glmnet
seconds <- Inf
for (run in seq_len(as.integer(arguments[3]))) {
  took <- system.time(fit <- solve(X, y, family = family, lambda = lams, type.multinomial = "grouped"))
  seconds <- min(seconds, took[["elapsed"]])
}
if (!is.null(fit$glmnet.fit)) fit <- fit$glmnet.fit
coefs <- if (family == "multinomial") do.call(rbind, coef(fit)) else coef(fit)
if (family == "cox") coefs <- rbind(0, coefs)
writeBin(c(seconds, as.matrix(coefs)), at("answer"))
