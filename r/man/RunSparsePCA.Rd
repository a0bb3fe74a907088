\name{RunSparsePCA}
\alias{RunSparsePCA}
\alias{runSparsePCA}
\title{Sparse Components of Single Cells}
\description{
  These add a reduction to a \pkg{Seurat} or a \pkg{SingleCellExperiment}
  object, which that package's own neighbour and plot functions can use.
}
\usage{
RunSparsePCA(object, npcs = 10, k = 20, ..., assay = NULL, features = NULL,
  reduction.name = "spca", reduction.key = "SPC_", verbose = TRUE)

runSparsePCA(x, ncomponents = 10, k = 20, ..., assay.type = NULL,
  subset_row = NULL, name = "SPCA", quiet = FALSE)
}
\arguments{
  \item{object}{A Seurat object.}
  \item{x}{A SingleCellExperiment.}
  \item{npcs, ncomponents}{The number of components.}
  \item{k}{The number of genes in each.}
  \item{\dots}{Any of the \link[=spca_options]{options}. \code{covariates},
    \code{batch} and \code{labels} name columns of the cells' metadata.}
  \item{assay}{The Seurat assay; by default the active one.}
  \item{assay.type}{The assay; by default \code{"logcounts"}.}
  \item{features, subset_row}{The genes to use. By default they are Seurat's
    variable features, and otherwise all genes.}
  \item{reduction.name, reduction.key, name}{What the reduction is stored as,
    and what its columns' names begin with.}
  \item{verbose, quiet}{Whether progress is shown, or is not.}
}
\details{
  The components come from the normalised and logged values, which are centred
  but not scaled. With \code{counts = TRUE} or \code{normalize}, they come from
  the raw counts of all the genes, and spca normalises those itself.
}
\value{
  The object with its reduction. The fit, for \code{\link{predict.spca}}, is
  \code{Misc(object[["spca"]], "fit")} or
  \code{attr(reducedDim(x, "SPCA"), "fit")}.
}
\examples{
if (requireNamespace("SeuratObject", quietly = TRUE)) {
  cells <- RunSparsePCA(SeuratObject::pbmc_small, npcs = 3, k = 5)
  SeuratObject::Misc(cells[["spca"]], "fit")
}
}
