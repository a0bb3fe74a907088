\name{summary.spca}
\alias{summary.spca}
\alias{print.spca}
\alias{plot.spca}
\alias{screeplot.spca}
\alias{biplot.spca}
\alias{as.data.frame.spca}
\title{Print, Summarise and Draw Sparse Components}
\description{
  These work as the methods for \code{\link{prcomp}} do, but every share is of
  the data's total variance, and not of the components' sum. \code{plot} is the
  scree plot. \code{biplot} draws only the variables that the two components
  use. \code{as.data.frame} lists the non-zero loadings by name.
}
\usage{
\method{print}{spca}(x, n_variables = 10, ...)

\method{summary}{spca}(object, ...)

\method{plot}{spca}(x, main = deparse1(substitute(x)), ...)

\method{screeplot}{spca}(x, npcs = min(10, length(x$sdev)),
  type = c("barplot", "lines"), main = deparse1(substitute(x)),
  ylab = "Share of the total variance (\%)", ...)

\method{biplot}{spca}(x, choices = 1:2, ...)

\method{as.data.frame}{spca}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{x, object}{A result of \code{\link{sparse_pca}}.}
  \item{n_variables}{How many of each component's variables are printed.}
  \item{npcs, type}{How many components are drawn, and how.}
  \item{main, ylab}{The title, and the label of the vertical axis.}
  \item{choices}{The two components to draw.}
  \item{row.names, optional}{As for \code{\link{as.data.frame}}.}
  \item{\dots}{Further arguments of the plot.}
}
\value{
  \code{summary} gives a \code{summary.prcomp}. The scree plot returns the
  shares in percent, invisibly.
}
\examples{
fit <- sparse_pca(USArrests, ncomp = 2, k = 2, scale = TRUE)
summary(fit)
screeplot(fit)
biplot(fit)
as.data.frame(fit)
}
