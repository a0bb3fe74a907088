# What prcomp's methods would get wrong: shares are of the total variance, and most loadings are zero.

as.data.frame.spca <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  places <- which(x$rotation != 0, arr.ind = TRUE)
  places <- places[order(places[, 2], -abs(x$rotation[places])), , drop = FALSE]
  table <- data.frame(
    component = unname(places[, 2]),
    variable = variable_names(rownames(x$rotation), places[, 1]),
    loading = x$rotation[places],
    row.names = row.names
  )
  table$stability <- x$stability[places]
  table
}

print.spca <- function(x, n_variables = 10, ...) {
  percent <- function(shares) sprintf("%.2f%%", 100 * shares)
  samples <- if (is.null(x$x)) "" else paste(nrow(x$x), "samples and ")
  cat("Sparse components of ", samples, nrow(x$rotation), " variables\n", sep = "")
  if (nzchar(x$recipe)) writeLines(strwrap(paste("Recipe:", encodeString(x$recipe))))
  table <- data.frame(
    variables = x$cardinality,
    variance = signif(x$sdev^2, 6),
    share = percent(x$explained_variance_ratio),
    cumulative = percent(cumsum(x$explained_variance_ratio)),
    row.names = colnames(x$rotation)
  )
  if (!is.null(x$mean_stability)) table$stability <- sprintf("%.0f%%", floor(100 * x$mean_stability + 1e-9))
  table$proof <- x$proof
  cat("\n")
  print(table)
  writeLines(c(strwrap(x$shares), ""))
  listed <- function(items) {
    others <- length(items) - n_variables
    toString(c(encodeString(utils::head(items, n_variables)), if (others > 0) paste("and", others, "more")))
  }
  if (!is.null(x$panel)) writeLines(strwrap(paste("Panel:", listed(x$panel$variable)), exdent = 5))
  loadings <- as.data.frame(x)
  for (j in seq_along(x$sdev)) {
    own <- loadings[loadings$component == j, ]
    writeLines(strwrap(sprintf("PC%d: %s", j, listed(sprintf("%s %+.3f", own$variable, own$loading))), exdent = 5))
    if (!is.null(x$groups)) writeLines(strwrap(paste("groups:", listed(x$groups[[j]])), indent = 5, exdent = 5))
  }
  if (length(x$claim) > 0) writeLines(c("", strwrap(encodeString(x$claim))))
  invisible(x)
}

summary.spca <- function(object, ...) {
  object$importance <- rbind(
    "Standard deviation" = object$sdev,
    "Proportion of Variance" = round(object$explained_variance_ratio, 5),
    "Cumulative Proportion" = round(cumsum(object$explained_variance_ratio), 5),
    "Cumulative Recovered" = round(cumsum(object$recovered_variance_ratio), 5)
  )
  colnames(object$importance) <- colnames(object$rotation)
  structure(object, class = "summary.prcomp")
}

screeplot.spca <- function(x, npcs = min(10, length(x$sdev)), type = c("barplot", "lines"),
                           main = deparse1(substitute(x)), ylab = "Share of the total variance (%)", ...) {
  shares <- stats::setNames(100 * x$explained_variance_ratio, colnames(x$rotation))[seq_len(npcs)]
  if (match.arg(type) == "barplot") {
    graphics::barplot(shares, main = main, ylab = ylab, ...)
  } else {
    plot(shares, type = "b", xaxt = "n", xlab = "", main = main, ylab = ylab, ...)
    graphics::axis(1, seq_len(npcs), names(shares))
  }
  invisible(shares)
}

plot.spca <- function(x, main = deparse1(substitute(x)), ...) screeplot(x, main = main, ...)

biplot.spca <- function(x, choices = 1:2, ...) {
  if (length(choices) != 2 || !all(choices %in% seq_along(x$sdev))) {
    refuse("`choices` takes two of the ", length(x$sdev), " component(s); fit more with `ncomp`")
  }
  rownames(x$rotation) <- variable_names(rownames(x$rotation), seq_len(nrow(x$rotation)))
  x$rotation <- x$rotation[rowSums(x$rotation[, choices, drop = FALSE] != 0) > 0, , drop = FALSE]
  labels <- sprintf("%s (%.1f%%)", colnames(x$rotation), 100 * x$explained_variance_ratio)
  colnames(x$rotation) <- labels
  if (!is.null(x$x)) colnames(x$x) <- labels
  biplot(structure(x, class = "prcomp"), choices = choices, ...)
}
