correlated <- function(samples = 40, variables = 9, seed = 1) {
  set.seed(seed)
  x <- matrix(rnorm(samples * 3), samples) %*% matrix(rnorm(3 * variables), 3) + rnorm(samples * variables)
  dimnames(x) <- list(paste0("s", seq_len(samples)), paste0("v", seq_len(variables)))
  x
}

expect_refusal <- function(call, words) testthat::expect_error(call, words, class = "spca_input_error", fixed = TRUE)
