# Prints man/spca_options.Rd from the table of options. The package must be installed.
as_rd <- function(text) gsub("`([^`]*)`", "\\\\code{\\1}", gsub("([%{}\\\\])", "\\\\\\1", text))
options <- spca::spca_options()
forms <- ifelse(options$value == "", "TRUE", gsub("|", " or ", options$value, fixed = TRUE))
forms <- sub("^(\\w+)\\[,.*", "\\1, or several", forms)
items <- sprintf("\\item{\\code{%s}}{(%s) %s.}", options$argument, as_rd(forms), as_rd(options$help))
writeLines(c(
  "% Made by tools/options_page.R from the table of options.",
  "\\name{spca_options}",
  "\\alias{spca_options}",
  "\\title{The Options of a Fit}",
  "\\description{",
  "  The further arguments of \\code{\\link{sparse_pca}} are the long options of the",
  "  program \\command{spca fit}, with underscores. A list is a vector in R.",
  "}",
  "\\usage{spca_options()}",
  "\\value{A data frame of the arguments, with the program's names for them and their help.}",
  "\\section{Options}{\\describe{",
  strwrap(items, 100, indent = 2, exdent = 4),
  "}}",
  "\\examples{head(spca_options())}"
))
