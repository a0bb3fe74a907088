# Usage: Rscript peers.R TOOL MATRIX SAMPLES K M LOADINGS, with the files of peers.py.
words <- commandArgs(trailingOnly = TRUE)
a <- matrix(readBin(words[2], "double", file.size(words[2]) / 8), nrow = as.integer(words[3]))
k <- as.integer(words[4])
m <- as.integer(words[5])

# For a tool with a penalty: the first setting, in steps of this factor, that leaves k variables in every component.
with_enough_variables <- function(fit, setting, factor) {
  repeat {
    is_short <- colSums(fit(setting) != 0) < k
    if (!any(is_short)) {
      return(function() fit(setting))
    }
    setting <- if (length(setting) == 1) setting * factor else ifelse(is_short, setting * factor, setting)
  }
}

# Each gives the function that is timed.
tools <- list(
  spca = function() function() spca::sparse_pca(a, m, k, quiet = TRUE)$rotation,
  irlba = function() function() irlba::ssvd(a, k = m, n = k)$v,
  mixOmics = function() function() mixOmics::spca(a, m, scale = FALSE, keepX = rep(k, m))$loadings$X,
  PMA = function() {
    fit <- function(size) PMA::SPC(a, size, K = m, trace = FALSE, center = FALSE, compute.pve = FALSE)$v
    with_enough_variables(fit, 0.8 * sqrt(k), 1.1)
  },
  elasticnet = function() {
    # arrayspc is its function for many variables.
    dense <- svd(a, 0, m)
    thresholds <- dense$d[1:m]^2 * apply(abs(dense$v), 2, function(v) sort(v, decreasing = TRUE)[k + 1])
    with_enough_variables(function(para) elasticnet::arrayspc(a, m, para)$loadings, thresholds, 0.8)
  }
)

options(rgl.useNULL = TRUE)
invisible(loadNamespace(words[1]))
set.seed(1)
solve <- tools[[words[1]]]()
seconds <- system.time(found <- solve())[["elapsed"]]
writeBin(as.vector(as.matrix(found)), words[6])
cat(sprintf('{"solve_seconds": %f}\n', seconds))
