# Writes imputations.csv, five completions by mice of a simulated table, and imputations_pooled.csv, the estimates
# that mice pools from them. Run it from this folder.
library(mice)
library(survival)

set.seed(1)
n <- 120
a <- round(rnorm(n), 2)
b <- round(0.6 * a + rnorm(n), 2)
g <- factor(sample(c("u", "v", "w"), n, replace = TRUE))
eta <- 0.8 * a - 0.5 * b + 0.5 * (g == "v")
data <- data.frame(
  a, b, g,
  y = round(eta + rnorm(n), 2), sick = rbinom(n, 1, plogis(eta)),
  time = ceiling(30 * rexp(n, exp(eta))), died = rbinom(n, 1, 0.8)
)
for (name in c("a", "b", "g", "y")) data[sample(n, 20), name] <- NA
imputed <- mice(data, m = 5, printFlag = FALSE, seed = 1)
long <- complete(imputed, "long")
write.csv(cbind(table = long$.imp, long[names(data)]), "imputations.csv", row.names = FALSE, quote = FALSE)

tight <- glm.control(epsilon = 1e-14)
fits <- list(
  gaussian = with(imputed, lm(y ~ a + b + g)),
  binomial = with(imputed, glm(sick ~ a + b + g, binomial, control = tight)),
  cox = with(imputed, coxph(Surv(time, died) ~ a + b + g))
)
pooled <- lapply(names(fits), function(family) {
  table <- summary(pool(fits[[family]]), conf.int = TRUE)
  data.frame(family, table[c("term", "estimate", "std.error", "p.value")], lower = table[["2.5 %"]])
})
write.csv(do.call(rbind, pooled), "imputations_pooled.csv", row.names = FALSE, quote = FALSE)
