# Reductions for Seurat and SingleCellExperiment objects, whose matrices are genes by cells. The names of these
# functions and their arguments follow those packages' own.

need_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) refuse("this needs the package ", name, "; install it")
}

# Such a recipe starts from the counts of all the genes.
takes_counts <- function(arguments) {
  isTRUE(arguments[["counts"]]) || !(is.null(arguments[["normalize"]]) || isFALSE(arguments[["normalize"]]))
}

fit_cells <- function(values, genes, cells, arguments, quiet, call, format) {
  if (is.character(genes) && length(unknown <- setdiff(genes, rownames(values))) > 0) {
    refuse("the data lacks the gene(s) ", toString(unknown, 200))
  }
  if (length(genes) > 0) values <- values[genes, , drop = FALSE]
  if (is.null(arguments[["annotations"]])) arguments$annotations <- cells
  fit <- fit_components(values, c(arguments, samples_in = "columns"), quiet, call, format)
  if (nrow(fit$x) < ncol(values)) refuse("every cell needs scores; leave out `max_missing_per_sample`")
  fit
}

# nolint start: object_name_linter.
RunSparsePCA <- function(object, npcs = 10, k = 20, ..., assay = NULL, features = NULL, reduction.name = "spca",
                         reduction.key = "SPC_", verbose = TRUE) {
  need_package("SeuratObject")
  if (!inherits(object, "Seurat")) refuse("`object` must be a Seurat object; for a matrix use sparse_pca")
  if (is.null(assay)) assay <- SeuratObject::DefaultAssay(object)
  arguments <- list(ncomp = npcs, k = k, ...)
  # Seurat 5 calls a slot a layer.
  part <- list(if (takes_counts(arguments)) "counts" else "data")
  names(part) <- if (utils::packageVersion("SeuratObject") >= "5") "layer" else "slot"
  values <- do.call(SeuratObject::GetAssayData, c(list(object = quote(object[[assay]])), part))
  if (is.null(features) && !takes_counts(arguments) && is.null(arguments[["top_variables"]])) {
    features <- SeuratObject::VariableFeatures(object[[assay]])
  }
  fit <- fit_cells(values, features, object[[]], arguments, !verbose, match.call(), "Seurat")
  keyed <- function(columns) `colnames<-`(columns, paste0(reduction.key, seq_len(ncol(columns))))
  object[[reduction.name]] <- SeuratObject::CreateDimReducObject(
    embeddings = keyed(fit$x), loadings = keyed(fit$rotation), stdev = fit$sdev, assay = assay, key = reduction.key,
    misc = list(total.variance = fit$total_variance, fit = fit)
  )
  object
}

runSparsePCA <- function(x, ncomponents = 10, k = 20, ..., assay.type = NULL, subset_row = NULL, name = "SPCA",
                         quiet = FALSE) {
  need_package("SingleCellExperiment")
  if (!inherits(x, "SingleCellExperiment")) refuse("`x` must be a SingleCellExperiment; for a matrix use sparse_pca")
  arguments <- list(ncomp = ncomponents, k = k, ...)
  if (is.null(assay.type)) assay.type <- if (takes_counts(arguments)) "counts" else "logcounts"
  offered <- SummarizedExperiment::assayNames(x)
  if (is.character(assay.type) && !assay.type %in% offered) {
    refuse("there is no assay '", assay.type, "'; give `counts = TRUE` for raw counts, or `assay.type`: ",
           toString(offered))
  }
  values <- SummarizedExperiment::assay(x, assay.type)
  format <- "SingleCellExperiment"
  cells <- as.list(SummarizedExperiment::colData(x))
  fit <- fit_cells(values, subset_row, if (length(cells) > 0) cells, arguments, quiet, match.call(), format)
  SingleCellExperiment::reducedDim(x, name) <- structure(
    fit$x,
    varExplained = fit$sdev^2, percentVar = 100 * fit$explained_variance_ratio, rotation = fit$rotation, fit = fit
  )
  x
}
# nolint end
