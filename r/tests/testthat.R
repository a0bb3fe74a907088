library(testthat)
library(spca)

test_check("spca")
