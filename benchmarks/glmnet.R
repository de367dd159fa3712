# Times glmnet on a problem that exchange.py wrote: Rscript glmnet.R FOLDER FAMILY REPEATS CV
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
at <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(at(name), "double", file.size(at(name)) / 8)

y <- read("y")
lams <- read("lams")
if (file.exists(at("X"))) {
  X <- matrix(read("X"), nrow = length(y), byrow = TRUE)
} else {
  starts <- read("starts")
  X <- sparseMatrix(i = read("rows"), p = starts, x = read("values"), index1 = FALSE,
                    dims = c(length(y), length(starts) - 1))
}
solve <- if (arguments[4] == "True") cv.glmnet else glmnet
seconds <- Inf
for (run in seq_len(as.integer(arguments[3]))) {
  seconds <- min(seconds, system.time(fit <- solve(X, y, family = arguments[2], lambda = lams))[["elapsed"]])
}
if (!is.null(fit$glmnet.fit)) fit <- fit$glmnet.fit
writeBin(c(seconds, as.matrix(coef(fit))), at("answer"))
