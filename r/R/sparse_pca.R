sparse_pca <- function(x, ncomp = NULL, k = NULL, ..., quiet = FALSE) {
  fit_components(x, list(ncomp = ncomp, k = k, ...), quiet, match.call())
}

fit_components <- function(x, arguments, quiet, call, format = NULL) {
  arguments <- with_own_names(arguments)
  prepared <- input_of(x, arguments, annotations_used(arguments))
  prepared$input$format <- format
  file <- tempfile("spca", fileext = ".h5")
  on.exit(unlink(file))
  # A call from do.call holds the data itself.
  command <- enc2utf8(paste(deparse(call, 500, nlines = 2), collapse = " "))
  given <- c(list(what = "fit", file = file, input = prepared$input, command = command), request_of(prepared$arguments))
  as_fit(run_task(given, quiet)$result, file)
}

read_result <- function(path) {
  if (!is_paths(path) || length(path) != 1 || is.na(path)) refuse("`path` takes the name of one file")
  path <- as_text(path.expand(path))
  as_fit(run_task(list(what = "load", file = path))$result, path)
}

write_result <- function(fit, path) {
  if (!is_paths(path) || length(path) != 1 || is.na(path)) refuse("`path` takes the name of one file")
  run_on_result(fit, list(what = "save", output = as_text(path.expand(path))))
  invisible(path)
}

predict.spca <- function(object, newdata, ..., quiet = FALSE) {
  if (missing(newdata)) {
    if (is.null(object$x)) refuse("a covariance matrix has no scores; give `newdata`")
    return(object$x)
  }
  arguments <- with_own_names(list(...))
  table <- spca_options()
  for (argument in setdiff(names(arguments), c("missing", "annotations", "threads", table$argument[table$for_files]))) {
    refuse("predict takes the recipe of the fit, and no argument `", argument, "`")
  }
  # As for prcomp, a data frame may have further columns.
  variables <- rownames(object$rotation)
  if (is.data.frame(newdata) && length(variables) > 0 && all(variables %in% names(newdata))) {
    newdata <- as.data.frame(newdata)[names(newdata) %in% c(variables, object$covariates)]
  }
  prepared <- input_of(newdata, arguments, object$covariates)
  given <- c(list(what = "predict", input = prepared$input), request_of(prepared$arguments))
  answer <- run_on_result(object, given, quiet)
  as_columns(answer$scores, if (is_paths(newdata)) answer$samples else prepared$input$samples)
}

as_columns <- function(columns, row_names) {
  labels <- list(if (length(row_names) > 0) row_names, paste0("PC", seq_along(columns)))
  structure(unlist(columns), dim = c(length(columns[[1]]), length(columns)), dimnames = labels)
}

# The result file comes along as bytes, so that saveRDS keeps all that predict needs.
as_fit <- function(fields, file) {
  components <- fields$components
  variables <- if (length(fields$variables) > 0) fields$variables
  each <- function(name) unlist(lapply(components, `[[`, name))
  dense <- function(name) {
    widened <- function(z) replace(numeric(length(fields$center)), z[[name]]$indices, z[[name]]$values)
    as_columns(lapply(components, widened), variables)
  }
  unless_all <- function(values, idle) if (all(values == idle)) FALSE else stats::setNames(values, variables)
  is_proven <- !is.null(each("upper_bound"))
  fit <- list(
    sdev = sqrt(each("explained_variance")),
    rotation = dense("loading"),
    center = unless_all(fields$center, 0),
    scale = unless_all(fields$scale, 1),
    x = if (length(components[[1]]$scores) > 0) as_columns(lapply(components, `[[`, "scores"), fields$samples),
    proven_optimal = if (is_proven) each("proven_optimal"),
    proof = if (is_proven) each("proof"),
    stability = if (!is.null(each("mean_stability"))) dense("stability"),
    groups = if (length(each("groups")) > 0) lapply(components, `[[`, "groups"),
    panel = if (length(fields$panel) > 0) {
      data.frame(variable = variable_names(variables, fields$panel + 1), share = fields$panel_share)
    },
    result_file = readBin(file, "raw", file.size(file))
  )
  figures <- c(
    "cardinality", "explained_variance_ratio", "recovered_variance_ratio", "signal_variance", "mean_stability",
    "upper_bound", "converged"
  )
  totals <- c(
    "total_variance", "total_upper_bound", "subspace_variance", "panel_upper_bound", "method", "solve_seconds",
    "covariates", "recipe", "shares", "claim"
  )
  # Entries that are NULL stay, so that `$` cannot take a longer name for one of them.
  structure(c(fit, sapply(figures, each, simplify = FALSE), fields[totals]), class = c("spca", "prcomp"))
}

variable_names <- function(names, indices) if (is.null(names)) sprintf("V%.0f", indices) else names[indices]
