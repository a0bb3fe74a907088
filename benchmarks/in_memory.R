# Usage: Rscript in_memory.R FILE OPTION...
# Times the first fit of a session, on a CSV table or on the counts of a Matrix Market file. Each option is set to TRUE.
words <- commandArgs(trailingOnly = TRUE)
x <- if (endsWith(words[1], ".csv")) {
  as.matrix(read.csv(words[1], row.names = 1))
} else {
  as(Matrix::readMM(words[1]), "CsparseMatrix")
}
chosen <- sapply(words[-1], function(option) TRUE, simplify = FALSE)
library(spca)
fit <- function(...) sparse_pca(x, 5, 20, ..., quiet = TRUE)
cat(sprintf('{"seconds": %f}\n', system.time(do.call(fit, chosen))[["elapsed"]]))
