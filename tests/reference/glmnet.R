# Writes glmnet.csv and glmnet_cv.csv from the bundled data: Rscript tests/reference/glmnet.R
suppressMessages(library(glmnet))
diabetes <- read.csv("data/diabetes.csv")
X <- as.matrix(diabetes[, 1:10])
y <- diabetes$progression
n <- length(y)
lams <- c(30, 10, 3, 1, 0.1)
weights <- 1 + seq_len(n) %% 3
# glmnet rescales y for the ridge term and the penalty factors to sum to p; here both are so already.
unit <- y / sqrt(mean((y - mean(y))^2))
solve <- function(...) glmnet(..., thresh = 1e-22, maxit = 1e8)
fits <- list(
  lasso = solve(X, y, lambda = lams),
  weights = solve(X, y, lambda = lams, weights = weights),
  offset = solve(X, y, lambda = lams, offset = diabetes$age / 2),
  factors = solve(X, y, lambda = lams, penalty.factor = c(0, 2, 1, 1, 0.5, 1.5, 1, 1, 1, 1)),
  raw = solve(X, y, lambda = lams, standardize = FALSE),
  origin = solve(X, y, lambda = lams, standardize = FALSE, intercept = FALSE),
  enet = solve(X, unit, lambda = lams / 100, alpha = 0.3),
  ridge = solve(X, unit, lambda = lams / 100, alpha = 0),
  wide = solve(X[1:8, ], y[1:8], lambda = lams)
)
for (family in c("binomial", "poisson")) {
  response <- if (family == "binomial") y > 140 else y %/% 50
  fits[[paste0(family, "_plain")]] <- solve(X, response, family, lambda = lams / 300)
  fits[[paste0(family, "_full")]] <- solve(X, response, family, lambda = lams / 300, weights = weights,
                                           offset = diabetes$age / 100, alpha = 0.6)
}
store <- function(table, name) {
  file <- file(file.path("tests/reference", name), "w")
  writeLines(paste("# glmnet", packageVersion("glmnet")), file)
  write.csv(table, file, row.names = FALSE, quote = FALSE)
  close(file)
}
rows <- lapply(names(fits), function(name) {
  data.frame(case = name, lam = fits[[name]]$lambda, signif(t(as.matrix(coef(fits[[name]]))), 12))
})
store(do.call(rbind, rows), "glmnet.csv")
cv <- cv.glmnet(X, y, lambda = lams, weights = weights, foldid = 1 + seq_len(n) %% 7, thresh = 1e-22, maxit = 1e8)
store(data.frame(lam = cv$lambda, mean = cv$cvm, se = cv$cvsd, best = cv$lambda.min, one_se = cv$lambda.1se),
      "glmnet_cv.csv")
