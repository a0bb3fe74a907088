# From R's arguments to the library's options.

spca_options <- function() {
  if (is.null(state$options)) {
    rows <- .Call(C_options)
    state$options <- list2DF(sapply(names(rows[[1]]), function(name) sapply(rows, `[[`, name), simplify = FALSE))
  }
  state$options
}

as_text <- function(values) {
  texts <- if (is.double(values) && !is.object(values)) sprintf("%.17g", values) else as.character(values)
  texts[is.na(values)] <- ""
  enc2utf8(texts)
}

# The library counts from 0.
names_or_indices <- function(values, argument) {
  if (is.numeric(values) && !anyNA(values) && all(values >= 1 & values %% 1 == 0)) return(sprintf("#%.0f", values - 1))
  if ((is.character(values) || is.factor(values)) && !anyNA(values)) return(as_text(values))
  refuse("`", argument, "` takes names, or indices from 1")
}

# Each pattern costs a pass over the names, so plain names and indices go as one.
patterns_of <- function(values, argument) {
  if (length(values) == 0 && startsWith(argument, "keep")) refuse("`", argument, "` is empty, so it would keep nothing")
  patterns <- names_or_indices(values, argument)
  is_special <- grepl("^@|[=,]", patterns)
  c(patterns[is_special], if (!all(is_special)) paste(patterns[!is_special], collapse = ","))
}

option_texts <- function(value, option) {
  argument <- option$argument
  if (!is.atomic(value) || anyNA(value)) refuse("`", argument, "` takes a number, a word or a truth value, and not NA")
  if (option$repeats) return(patterns_of(value, argument))
  if (length(value) != 1 && !(length(value) > 1 && grepl("[,", option$value, fixed = TRUE))) {
    refuse("`", argument, "` takes one value, not ", length(value))
  }
  if (is.logical(value)) return(if (argument == "normalize" && !value[1]) "0" else if (value[1]) "yes" else "no")
  if (option$value == "FILE") value <- path.expand(as.character(value))
  if (is.numeric(value) && any(is.infinite(value))) value <- tolower(value)
  paste(as_text(value), collapse = ",")
}

# prcomp's own names for two options work too.
with_own_names <- function(arguments) {
  if (length(arguments) > 0 && (is.null(names(arguments)) || !all(nzchar(names(arguments))))) {
    refuse("every argument after `k` needs its name")
  }
  names(arguments)[names(arguments) == "scale."] <- "scale"
  if (!is.null(center <- arguments[["center"]])) {
    if (!isTRUE(center) && !isFALSE(center)) refuse("`center` takes TRUE or FALSE")
    arguments[["center"]] <- NULL
    arguments <- c(arguments, list(no_center = !center))
  }
  repeated <- names(arguments)[duplicated(names(arguments))]
  if (length(repeated) > 0) refuse("`", repeated[1], "` is given twice")
  Filter(Negate(is.null), arguments)
}

option_named <- function(argument) {
  table <- spca_options()
  place <- match(argument, table$argument)
  if (!is.na(place)) return(lapply(table, `[[`, place))
  known <- c(cardinality = "k", keepX = "k", components = "ncomp", rank. = "ncomp", n_components = "ncomp")
  distances <- utils::adist(argument, table$argument)
  nearest <- if (argument %in% names(known)) known[[argument]] else table$argument[which.min(distances)]
  refuse("spca has no argument `", argument, "`; did you mean `", nearest, "`? See ?spca_options")
}

request_of <- function(arguments) {
  request <- list(options = character(), values = character())
  for (argument in names(arguments)) {
    value <- arguments[[argument]]
    if (argument == "groups" && is.list(value)) {
      if (length(value) == 0 || is.null(names(value))) refuse("`groups` takes a named list of variables, or a file")
      request$group_names <- as_text(names(value))
      request$groups <- lapply(unname(value), names_or_indices, argument)
      next
    }
    option <- option_named(argument)
    texts <- option_texts(value, option)
    request$options <- c(request$options, rep(option$option, length(texts)))
    request$values <- c(request$values, texts)
  }
  request
}
