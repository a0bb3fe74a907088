test_that("with every variable it is prcomp", {
  x <- correlated()
  fit <- sparse_pca(x, 3, 9, scale. = TRUE)
  truth <- prcomp(x, scale. = TRUE)
  expect_s3_class(fit, c("spca", "prcomp"), exact = TRUE)
  expect_equal(fit$sdev, truth$sdev[1:3])
  expect_equal(abs(fit$rotation), abs(truth$rotation[, 1:3]), tolerance = 1e-6)
  expect_equal(abs(fit$x), abs(truth$x[, 1:3]), tolerance = 1e-6)
  expect_equal(fit[c("center", "scale")], truth[c("center", "scale")])
  expect_equal(summary(fit)$importance[1:3, ], summary(truth)$importance[, 1:3])
})

test_that("the first component is the best of all, and its bound is true", {
  x <- correlated()
  best <- max(combn(9, 3, function(chosen) eigen(cov(x[, chosen]))$values[1]))
  fit <- sparse_pca(x, k = 3, certify = TRUE)
  expect_equal(fit$sdev^2, best)
  expect_gte(fit$upper_bound, best)
  expect_true(fit$proven_optimal)
  expect_output(print(fit), "optimal.*PC1: v")
})

test_that("every kind of input gives one fit, and stays as it was", {
  skip_if_not_installed("Matrix")
  x <- pmax(round(correlated()), 0)
  truth <- sparse_pca(x, 2, 3)
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  file <- tempfile(fileext = ".csv")
  write.csv(x, file)
  inputs <- list(as.data.frame(x), `storage.mode<-`(x, "integer"), sparse, as(sparse, "TsparseMatrix"), file)
  before <- serialize(list(x, inputs), NULL)
  for (input in inputs) {
    expect_equal(sparse_pca(input, 2, 3)[c("rotation", "x")], truth[c("rotation", "x")])
    expect_equal(predict(truth, input), truth$x)
  }
  for (turned in list(t(x), Matrix::t(sparse))) {
    expect_equal(sparse_pca(turned, 2, 3, samples_in = "columns")$x, truth$x)
  }
  expect_identical(serialize(list(x, inputs), NULL), before)
})

test_that("NA is missing", {
  x <- correlated()
  x[2, 3] <- NA
  expect_refusal(sparse_pca(x), 'missing = "mean"')
  filled <- replace(x, is.na(x), mean(x[-2, 3]))
  expect_warning(fit <- sparse_pca(x, missing = "mean"), "1 missing", class = "spca_warning")
  expect_equal(fit$x, sparse_pca(filled)$x)
  expect_equal(predict(fit, x, missing = "project")[-2, ], fit$x[-2, ])
})

test_that("annotations, lists and groups go by name or from 1", {
  x <- correlated()
  table <- data.frame(run = factor(seq_len(40) %% 3), row.names = rownames(x))
  truth <- sparse_pca(residuals(lm(x ~ table$run)), k = 3)
  fit <- sparse_pca(x, k = 3, covariates = "run", annotations = table[40:1, , drop = FALSE])
  expect_equal(fit$x, truth$x)
  expect_equal(predict(fit, cbind(table, other = 1, x[, 9:1])), truth$x)
  expect_equal(sparse_pca(cbind(table, x), k = 3, covariates = "run")$x, truth$x)
  expect_warning(sparse_pca(cbind(table, x)), "do not hold numbers: run")
  expect_setequal(as.data.frame(sparse_pca(x, k = 2, require = c(1, 9)))$variable, c("v1", "v9"))
  grouped <- sparse_pca(x, k = 1, groups = list(a = 1:2, b = c("v3", "v4")), exclude = 1:2)
  expect_equal(grouped$groups, list("b"))
})

test_that("a fit survives saveRDS and a result file", {
  x <- exp(correlated() / 3)
  fit <- sparse_pca(x, 2, c(4, 3), log2 = TRUE, certify = TRUE, time_limit = 1)
  saveRDS(fit, file <- tempfile())
  expect_equal(predict(readRDS(file), x[5:1, 9:1]), fit$x[5:1, ])
  again <- read_result(write_result(fit, tempfile()))
  expect_equal(again[names(again) != "result_file"], fit[names(fit) != "result_file"])
  fit$result_file <- fit$result_file[1:900]
  expect_error(predict(fit, x), class = "spca_error")
})

test_that("errors name the arguments", {
  x <- correlated()
  expect_refusal(sparse_pca(x, k = 0), "`k`")
  expect_refusal(sparse_pca(x, 3, c(2, 2)), "`k` lists 2 values")
  expect_refusal(sparse_pca(x, certfy = TRUE), "did you mean `certify`")
  expect_refusal(sparse_pca(x, scale = NA), "`scale`")
  expect_refusal(sparse_pca(x, seed = 1:2), "`seed` takes one value")
  expect_refusal(sparse_pca(x, dataset = "X"), "in memory")
  expect_refusal(sparse_pca(x, covariates = 1:40), "`annotations`")
  expect_refusal(sparse_pca(x, require = 0), "indices from 1")
  expect_refusal(sparse_pca("no such file"), "no such file")
  expect_refusal(predict(sparse_pca(x), x, scale = TRUE), "no argument `scale`")
  for (bad in list(NULL, 1:5, list(1), x[0, ], x[, 0], matrix("a", 2, 2), matrix(Inf, 3, 3), x * 1i, sum)) {
    expect_error(sparse_pca(bad), class = "spca_input_error")
  }
})

test_that("the plots have shares of the total, and only variables in use", {
  pdf(NULL)
  on.exit(dev.off())
  x <- correlated()
  fit <- sparse_pca(x, 2, 2)
  expect_equal(unname(screeplot(fit)), 100 * fit$sdev^2 / sum(apply(x, 2, var)))
  expect_equal(plot(fit, type = "lines"), screeplot(fit))
  expect_silent(biplot(fit))
})

test_that("an interrupt ends a long fit, after progress was shown", {
  set.seed(1)
  x <- matrix(rnorm(2e5), 100)
  said <- character()
  stop_now <- function(condition) {
    said <<- conditionMessage(condition)
    tools::pskill(Sys.getpid(), tools::SIGINT)
    invokeRestart("muffleMessage")
  }
  outcome <- tryCatch(
    withCallingHandlers(sparse_pca(x, k = 50, stability = 1e5), message = stop_now),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_match(said, "spca: [0-9]+ s, [0-9]+%")
  expect_s3_class(sparse_pca(correlated()), "spca")
})

test_that("an infinite option is the program's inf", {
  fit <- function(ridge) sparse_pca(mtcars, k = 3, method = "elastic-net", ridge = ridge)$rotation
  expect_equal(fit(Inf), fit("inf"))
})
