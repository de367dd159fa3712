# Reads what exchange.py wrote. The first two arguments of the script are the folder and the family.
suppressMessages(library(Matrix))
arguments <- commandArgs(trailingOnly = TRUE)
at <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(at(name), "double", file.size(at(name)) / 8)

y <- read("y")
family <- arguments[2]
if (family == "cox") {
  y <- matrix(y, nrow = as.integer(sub('.*"n": ([0-9]+).*', "\\1", readLines(at("settings"), warn = FALSE))))
  y <- if (ncol(y) == 3) survival::Surv(y[, 1], y[, 2], y[, 3]) else cbind(time = y[, 1], status = y[, 2])
}
if (file.exists(at("X"))) {
  X <- matrix(read("X"), nrow = NROW(y), byrow = TRUE)
} else {
  starts <- read("starts")
  X <- sparseMatrix(i = read("rows"), p = starts, x = read("values"), index1 = FALSE,
                    dims = c(NROW(y), length(starts) - 1))
}
