# Times the default cv.grpreg on groups of equal size: Rscript grpreg.R FOLDER FAMILY SIZE
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "read_problem.R"))
groups <- (seq_len(ncol(X)) - 1) %/% as.numeric(arguments[3])
loadNamespace("grpreg")
took <- system.time(grpreg::cv.grpreg(X, y, groups + 1, family = family, fold = read("folds")))
writeBin(took[["elapsed"]], at("answer"))
