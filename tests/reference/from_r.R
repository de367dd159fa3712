# Runs the R calls in the tables of docs/from-r.md, and stores their answers in from_r.csv. From the project's root:
#   Rscript tests/reference/from_r.R glmnet huge qgraph
# It replaces the rows of the packages that are named, so they may come from different installations of R.
# tests/r/test_from_r.py makes the same inputs, and reduces our results to the same numbers.
data <- as.matrix(read.csv("data/diabetes.csv"))
X <- data[, 1:10]
Xc <- scale(X, scale = FALSE)
y <- time <- data[, "progression"]
n <- nrow(data)
R <- cor(data)
new <- X[1:5, ]
new_y <- y[1:5]
event <- 1 * (y > 140)
count <- successes <- y %/% 50
failures <- 7 - successes
label <- findInterval(y, c(100, 200))
Y <- cbind(y, 50 * sqrt(count))
status <- 1 * (1:n %% 4 > 0)
g <- 1:n %% 3
w <- 1 + g
id <- 1 + 1:n %% 7
v <- 0:9
lams <- 40 * 0.85^(0:39)
points <- c(5, 20, 40)  # of a path of regressions

prepare <- list(
  glmnet = quote({
    library(survival)
    glmnet.control(thresh = 1e-20, maxit = 1e8, epsnr = 1e-15, mxitnr = 200)
  }),
  huge = NULL,
  qgraph = quote({
    EBICglasso <- function(...) qgraph::EBICglasso(..., threshold = FALSE, thr = 1e-10)
    answers <- psych::bfi[, 1:10]
    items <- na.omit(answers)
  })
)

# The quantities to compare, each of which is in units of its own.
quantities <- function(result) {
  if (inherits(result, "cv.glmnet")) return(with(result, list(c(lambda.min, lambda.1se), cvm[points], cvsd[points])))
  if (inherits(result, "glmnet")) {
    slopes <- if (is.list(result$beta)) do.call(rbind, result$beta) else result$beta
    intercepts <- if (!is.null(result$a0)) list(rbind(result$a0)[, points])
    return(c(list(result$lambda[points], slopes[, points]), intercepts))
  }
  if (inherits(result, "huge")) {
    return(list(result$lambda, sapply(result$path, function(graph) graph[lower.tri(graph)])))
  }
  if (inherits(result, "qgraph")) result <- getWmat(result)
  list(result)
}

text <- function(values) paste(sprintf("%.10g", as.matrix(values)), collapse = " ")
page <- readLines("docs/from-r.md", encoding = "UTF-8")
section <- cumsum(startsWith(page, "## "))
file <- "tests/reference/from_r.csv"
stored <- if (file.exists(file)) read.csv(file, colClasses = "character")
pdf(NULL)
for (package in commandArgs(trailingOnly = TRUE)) {
  library(package, character.only = TRUE)
  eval(prepare[[package]])
  set.seed(1)
  stored <- stored[stored$package != package, ]
  for (row in grep("` \\| `", page[section == section[page == paste("##", package)]], value = TRUE)) {
    call <- strsplit(row, "`")[[1]][2]
    message(call)
    result <- eval(str2lang(call))
    answer <- if (grepl("\u2020", row)) "" else paste(sapply(quantities(result), text), collapse = "; ")
    stored <- rbind(stored, data.frame(package, version = packageDescription(package)$Version, call, answer))
  }
}
write.csv(stored[order(stored$package), ], file, row.names = FALSE)
