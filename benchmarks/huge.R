# Times huge, or qgraph, on a problem that exchange.py wrote: Rscript huge.R FOLDER METHOD REPEATS
suppressMessages(library(huge))
arguments <- commandArgs(trailingOnly = TRUE)
at <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(at(name), "double", file.size(at(name)) / 8)

X <- matrix(read("X"), nrow = length(read("y")), byrow = TRUE)
lams <- read("lams")
solve <- function() huge(X, lambda = lams, method = arguments[2], verbose = FALSE)
if (arguments[2] == "EBICglasso") solve <- function() suppressWarnings(qgraph::EBICglasso(cor(X), nrow(X)))
writeBin(min(replicate(as.integer(arguments[3]), system.time(solve())[["elapsed"]])), at("answer"))
