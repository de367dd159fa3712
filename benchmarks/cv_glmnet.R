# Times the default cv.glmnet: Rscript cv_glmnet.R FOLDER FAMILY SECONDS RELAX. After SECONDS, one run is enough
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "read_problem.R"))
suppressMessages(library(glmnet))
folds <- read("folds")
model <- switch(family, gamma = Gamma("log"), tweedie = statmod::tweedie(1.5, 0), probit = binomial("probit"), family)
times <- c()
relax <- as.logical(arguments[4])
while (length(times) < 3 && max(times, 0) < as.numeric(arguments[3])) {
  took <- system.time(fit <- cv.glmnet(X, y, family = model, foldid = folds, type.multinomial = "grouped", keep = TRUE,
                                       relax = relax))
  times <- c(times, took[["elapsed"]])
}
# glmnet clips probabilities before it takes their deviance, so that is worked out again here.
errors_of <- function(eta, own) switch(family,
  binomial = colMeans(2 * (pmax(eta, 0) + log1p(exp(-abs(eta))) - y * eta)),
  multinomial = apply(eta, 3, function(e) {
    e <- e - apply(e, 1, max)
    2 * mean(log(rowSums(exp(e))) - e[cbind(seq_along(y), y + 1)])
  }),
  cox = NaN,
  own$cvm
)
errors <- if (relax) unlist(Map(errors_of, fit$fit.preval, fit$relaxed$statlist)) else errors_of(fit$fit.preval, fit)
writeBin(c(min(times), if (all(is.na(errors))) NaN else min(errors, na.rm = TRUE)), at("answer"))
