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
  scaled_enet = solve(X, y, lambda = lams, alpha = 0.3, weights = weights, offset = diabetes$age / 2),
  scaled_ridge = solve(X, y, lambda = lams, alpha = 0),
  scaled_origin = solve(X, y, lambda = lams, alpha = 0.3, standardize = FALSE, intercept = FALSE),
  wide = solve(X[1:8, ], y[1:8], lambda = lams)
)
for (family in c("binomial", "poisson")) {
  response <- if (family == "binomial") y > 140 else y %/% 50
  fits[[paste0(family, "_plain")]] <- solve(X, response, family, lambda = lams / 300)
  fits[[paste0(family, "_full")]] <- solve(X, response, family, lambda = lams / 300, weights = weights,
                                           offset = diabetes$age / 100, alpha = 0.6)
}
fits$structured_bounds <- solve(X, y, lambda = lams, weights = weights, lower.limits = -0.5, upper.limits = 4)
fits$structured_binomial_bounds <- solve(X, y > 140, "binomial", lambda = lams / 300, weights = weights,
                                         lower.limits = 0)
survival <- cbind(time = y + seq_len(n) / 1000, status = seq_len(n) %% 4 > 0)  # without ties
cox <- solve(X, survival, "cox", lambda = lams / 300, weights = weights)
classes <- solve(X, findInterval(y, c(100, 200)), "multinomial", lambda = lams / 300, weights = weights,
                 type.multinomial = "grouped")
store <- function(table, name) {
  file <- file(file.path("tests/reference", name), "w")
  writeLines(paste("# glmnet", packageVersion("glmnet")), file)
  write.csv(table, file, row.names = FALSE, quote = FALSE)
  close(file)
}
as_rows <- function(name, lam, coefs) data.frame(case = name, lam = lam, signif(t(as.matrix(coefs)), 12))
rows <- c(
  lapply(names(fits), function(name) as_rows(name, fits[[name]]$lambda, coef(fits[[name]]))),
  list(as_rows("structured_cox", cox$lambda, rbind("(Intercept)" = 0, as.matrix(coef(cox))))),
  lapply(coef(classes), function(coefs) {
    rownames(coefs)[1] <- "(Intercept)"
    as_rows("structured_multinomial", classes$lambda, coefs)
  })
)
store(do.call(rbind, rows), "glmnet.csv")
cv <- cv.glmnet(X, y, lambda = lams, weights = weights, foldid = 1 + seq_len(n) %% 7, thresh = 1e-22, maxit = 1e8)
store(data.frame(lam = cv$lambda, mean = cv$cvm, se = cv$cvsd, best = cv$lambda.min, one_se = cv$lambda.1se),
      "glmnet_cv.csv")
