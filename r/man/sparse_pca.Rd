\name{sparse_pca}
\alias{sparse_pca}
\alias{spca}
\alias{predict.spca}
\alias{read_result}
\alias{write_result}
\title{Sparse Principal Components}
\description{
  \code{sparse_pca} finds principal components that are each made of a few
  variables. With \code{certify = TRUE} it also proves how far each can be from
  the best. \code{predict} scores new samples under the recipe that was fitted.
  \code{write_result} and \code{read_result} exchange fits with the program
  \command{spca} and its Python module.
}
\usage{
sparse_pca(x, ncomp = NULL, k = NULL, ..., quiet = FALSE)

\method{predict}{spca}(object, newdata, ..., quiet = FALSE)

write_result(fit, path)

read_result(path)
}
\arguments{
  \item{x, newdata}{A matrix, a data frame or a sparse matrix with the samples
    in its rows, or the paths of files. \code{NA} is a missing value, which is
    refused unless the argument \code{missing} says how to fill it. Columns of a
    data frame that hold no numbers are left out. Variables are matched to the
    fit's by name where both have names.}
  \item{ncomp}{The number of components, or \code{"auto"}. By default there is
    one, or one for each value of \code{k}.}
  \item{k}{The number of variables in a component: one number, one for each
    component, or \code{"auto"}. By default it is 10, or the number of variables
    if that is less.}
  \item{\dots}{Any of the \link[=spca_options]{options}, by name. As for
    \code{\link{prcomp}}, \code{center} and \code{scale.} may be \code{TRUE} or
    \code{FALSE}. \code{predict} takes \code{missing}, \code{annotations},
    \code{threads} and the options that say how to read a file.}
  \item{quiet}{Whether to show no progress and no notices.}
  \item{object, fit}{A result of \code{sparse_pca} or \code{read_result}.}
  \item{path}{The name of a result file.}
}
\details{
  \code{covariates}, \code{batch}, \code{labels} and \code{sample_weights} name
  columns of \code{annotations}, which is a data frame, a named list or a file,
  or else columns of \code{x} itself. Its rows are matched by name where both
  have names. \code{groups} is a named list of variables, or a file. Numbers in
  a list of variables are their indices from 1. A message of the library counts
  samples and variables that have no names from 0.

  A matrix of doubles and a \code{dgCMatrix} are read where they lie, and are
  never changed. With \code{samples_in = "columns"} the samples are their
  columns.

  Errors have the class \code{spca_error}, and one of \code{spca_input_error},
  \code{spca_run_error} and \code{spca_stopped}. Warnings have the class
  \code{spca_warning}. An interrupt returns within a second.
}
\value{
  \code{sparse_pca} and \code{read_result} give a list of the classes
  \code{spca} and \code{prcomp}, which \code{\link{saveRDS}} keeps whole. An
  entry that does not apply is \code{NULL}.
  \item{rotation, x}{The loadings, with a row for each variable, and the scores,
    with a row for each sample.}
  \item{sdev}{The root of the variance that each component adds to those before
    it.}
  \item{center, scale}{What is subtracted from each variable, and what it is
    divided by, or \code{FALSE}.}
  \item{explained_variance_ratio, total_variance}{Each component's share of the
    total variance, and that total.}
  \item{recovered_variance_ratio}{What each adds to the share that a regression
    on the scores explains. Compare this with ordinary PCA.}
  \item{cardinality, converged}{Each component's number of variables, and
    whether its method converged.}
  \item{upper_bound, proven_optimal, proof, total_upper_bound}{With
    \code{certify}: a variance that no component of that size exceeds, whether
    the component reaches it, the same in words, and a bound on the whole set.}
  \item{stability, mean_stability}{With \code{stability}: the share of the
    half-samples in which each variable was found again, and its mean.}
  \item{panel, panel_upper_bound}{With \code{panel}: its variables with the most
    useful first, and the bound on their share.}
  \item{signal_variance, subspace_variance, groups}{With \code{denoise},
    \code{orthogonal} and \code{groups}.}

  \code{predict} gives a matrix of scores. \code{write_result} returns its path
  invisibly.
}
\seealso{\code{\link{summary.spca}}, \code{\link{RunSparsePCA}}}
\examples{
fit <- sparse_pca(mtcars, ncomp = 2, k = 4, scale = TRUE, certify = TRUE)
fit
predict(fit, mtcars[1:3, ])

sparse_pca(iris, k = 2, covariates = "Species")

file <- write_result(fit, tempfile(fileext = ".h5"))
read_result(file)$upper_bound
}
