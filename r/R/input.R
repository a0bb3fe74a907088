# From matrices, data frames and paths to the library's input. Values that are doubles are read where they lie.

is_paths <- function(x) is.character(x) && is.null(dim(x))

own_row_names <- function(x) if (!is.data.frame(x) || .row_names_info(x) > 0) rownames(x)

matrix_input <- function(x, by_sample) {
  if (inherits(x, "Matrix")) {
    x <- if (inherits(x, "sparseMatrix")) as_compressed_columns(x) else as.matrix(x)
  } else if (!is.matrix(x) && length(dim(x)) == 2) {
    x <- as.matrix(x)
  }
  if (!isS4(x) && !(is.matrix(x) && (is.numeric(x) || is.logical(x)))) {
    refuse("the data must be a numeric matrix, a data frame, a sparse matrix or the path of a file")
  }
  if (!isS4(x) && !is.double(x)) storage.mode(x) <- "double"
  axes <- if (by_sample) 2:1 else 1:2
  labels <- lapply(axes, function(axis) as_text(dimnames(x)[[axis]]))
  input <- list(shape = dim(x)[axes], by_sample = by_sample, samples = labels[[1]], variables = labels[[2]])
  if (any(input$shape == 0)) refuse("the data has ", input$shape[1], " samples and ", input$shape[2], " variables")
  c(input, if (isS4(x)) list(values = x@x, indices = x@i, starts = x@p) else list(values = x))
}

as_compressed_columns <- function(x) {
  if (inherits(x, "dgCMatrix")) return(x)
  methods::as(methods::as(methods::as(x, "dMatrix"), "generalMatrix"), "CsparseMatrix")
}

# Columns that hold no numbers, and those that are `used` as annotations, are not variables.
frame_values <- function(x, used) {
  is_numbers <- vapply(x, function(column) is.numeric(column) || is.logical(column), TRUE)
  idle <- setdiff(names(x)[!is_numbers], used)
  if (!any(is_numbers)) refuse("no column of the data frame holds numbers")
  if (length(idle) > 0) warn_of(paste("left out the columns that do not hold numbers:", toString(idle, 200)))
  values <- as.matrix(as.data.frame(x)[is_numbers & !names(x) %in% used])
  rownames(values) <- own_row_names(x)
  values
}

annotation_of <- function(name, table) {
  column <- table[[name]]
  samples <- if (is.null(dim(table))) names(column) else own_row_names(table)
  is_categorical <- is.factor(column) || is.logical(column)
  list(name = as_text(name), values = as_text(column), is_categorical = is_categorical, samples = as_text(samples))
}

annotations_used <- function(arguments) {
  named <- arguments[intersect(names(arguments), c("covariates", "sample_weights", "labels", "batch"))]
  for (argument in names(named)) {
    if (!is.character(named[[argument]])) refuse("`", argument, "` takes names; the values go in `annotations`")
  }
  unique(c(trimws(unlist(strsplit(as.character(unlist(named)), ","))), if (isTRUE(arguments[["anomalies"]])) "month"))
}

# Returns the input, and the arguments that are left for the library.
input_of <- function(x, arguments, used) {
  table <- arguments[["annotations"]]
  if (is.character(table)) table <- NULL else arguments[["annotations"]] <- NULL
  if (!is.null(table) && is.null(names(table))) refuse("`annotations` takes a data frame, a named list or a file")
  columns <- lapply(intersect(used, names(table)), annotation_of, table)
  if (is_paths(x)) {
    if (length(x) == 0 || anyNA(x)) refuse("name a file to read")
    return(list(input = list(paths = as_text(path.expand(x)), annotations = columns), arguments = arguments))
  }
  direction <- arguments[["samples_in"]]
  if (!is.null(direction) && !isTRUE(direction %in% c("rows", "columns"))) refuse("`samples_in` is rows or columns")
  arguments[["samples_in"]] <- NULL
  for (argument in intersect(names(arguments), spca_options()$argument[spca_options()$for_files])) {
    refuse("`", argument, "` says how to read a file, and this data is in memory; index the data instead")
  }
  if (is.data.frame(x)) {
    own <- intersect(setdiff(used, names(table)), names(x))
    columns <- c(columns, lapply(own, annotation_of, x))
    x <- frame_values(x, own)
  }
  list(input = c(matrix_input(x, identical(direction, "columns")), list(annotations = columns)), arguments = arguments)
}
