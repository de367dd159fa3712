# Writes columns.rda, workspace.rda and the three formats of one table. Run it in this folder.
library(survival)
d <- data.frame(y = 1:6 + 0.5, x = c(2, NA, 4, 5, 7, 1))
with_column <- function(column) { d$z <- column; d }
columns <- lapply(list(
  surv = Surv(d$y, c(1, 0, 1, 1, 0, 1)), matrix = cbind(a = 1:6, b = 7:12), nested = d,
  na_level = addNA(factor(c("a", NA, "b", "a", "b", NA))), minutes = as.difftime(1:6, units = "mins"),
  digits = as.character(c(1, 2.5, 1e5, 123456, 1e-4, NA)), sorted = sort(c(3, 1, 2, 6, 5, 4)),
  series = ts(11:16, start = 1990), cube = array(1:24, c(6, 2, 2)), bytes = as.raw(1:6),
  moments = as.POSIXct("2020-01-02 03:04:05", tz = "UTC") + 0:5,
  latin = iconv(rep("S\u00fcd", 6), "UTF-8", "latin1")
), with_column)
save(list = names(columns), envir = list2env(columns), file = "columns.rda")

local({
  d <- d
  model <- glm(y ~ x, data = d)
  compiled <- compiler::cmpfun(function(x) { for (i in 1:3) x <- x + i; x })
  long <- as.formula(paste("y ~", paste0("x", 1:1500, collapse = " + ")))
  setClass("Point", representation(a = "numeric"))
  others <- list(new("Point", a = 1), as.raw(1:3), expression(a + b), asNamespace("stats"), sum,
                 new("externalptr"), baseenv(), as.environment("package:stats"), 1i)
  suppressWarnings(save(model, compiled, long, others, d, file = "workspace.rda", compress = "xz"))
})

d$g <- c("a b", "S\u00fcd", NA, "NA", "q\"\n", "")
saveRDS(d, "format-ascii.rds", ascii = TRUE)
saveRDS(d, "format-2.rds", version = 2)
native <- file("format-native.rds", "wb"); serialize(d, native, xdr = FALSE); close(native)

spss <- data.frame(score = c(1, 97, 99, -1), word = c("a", "b", "refused", "a"))
attributes(spss$score) <- list(na_range = c(97, Inf), na_values = -1)
attributes(spss$word) <- list(na_values = "refused")
saveRDS(spss, "spss_ranges.rds")
saveRDS(list(x = diag(3), beta = 1:2), "uneven_list.rds")
