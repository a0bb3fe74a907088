% Made by tools/options_page.R from the table of options.
\name{spca_options}
\alias{spca_options}
\title{The Options of a Fit}
\description{
  The further arguments of \code{\link{sparse_pca}} are the long options of the
  program \command{spca fit}, with underscores. A list is a vector in R.
}
\usage{spca_options()}
\value{A data frame of the arguments, with the program's names for them and their help.}
\section{Options}{\describe{
  \item{\code{k}}{(K, or several) Non-zeros in each component; auto chooses them by
    cross-validation.}
  \item{\code{max_cardinality}}{(K) The most that \code{k = "auto"} tries (default 1000).}
  \item{\code{folds}}{(F) The folds of \code{k = "auto"} (default 5).}
  \item{\code{gamma}}{(G, or several) Or a penalty: a fraction in [0, 1) of the one that leaves
    nothing.}
  \item{\code{variance_target}}{(R) Or the fewest non-zeros that reach R times dense PCA's
    variance.}
  \item{\code{ncomp}}{(M or auto) Number of components (default: 1, or the length of the list);
    auto takes those that beat permuted data.}
  \item{\code{max_components}}{(M) The most that \code{ncomp = "auto"} takes (default 100).}
  \item{\code{weights}}{(MU, or several) The weights of gpower-block (default 1).}
  \item{\code{deflation}}{(schur or projection) How a component is removed (default: the method's
    own).}
  \item{\code{min_angle}}{(DEGREES) Least angle between non-negative components (default 90:
    disjoint).}
  \item{\code{joint}}{(TRUE) Refine all components together for their total variance.}
  \item{\code{panel}}{(TRUE) Choose the \code{k} variables that best predict the data's factors
    (10, unless \code{ncomp} is given).}
  \item{\code{labels}}{(NAME) Make the panel predict this annotation's classes, in place of the
    factors; each contrast is a component.}
  \item{\code{denoise}}{(TRUE) Seek the components in the part of the covariance that variables
    share.}
  \item{\code{factors}}{(D) The rank of that part (default: the number of components).}
  \item{\code{orthogonal}}{(TRUE) Find the components together, with exactly orthogonal loadings.}
  \item{\code{shared_support}}{(TRUE) The same, with all components on the same variables.}
  \item{\code{groups}}{(FILE) Choose whole groups, which \code{k} then counts: lines of variable
    and group, or a GMT file.}
  \item{\code{require}}{(LIST) Variables that every component must have, in the forms of
    \code{keep_variables}; they count toward \code{k}.}
  \item{\code{exclude}}{(LIST) Variables that get no loading, but still count in the recipe and in
    the total variance.}
  \item{\code{robust}}{(TRUE) Resist outliers: maximise the scores' absolute deviation about the
    medians, in place of their variance.}
  \item{\code{stability}}{(B) Refit on B half-samples, and give the share of them in which each
    variable is chosen.}
  \item{\code{method}}{(NAME) One of auto, gpower, gpower-block, em, sc, grqi, greedy, greedy-full,
    sort, threshold, rsvd, elastic-net, nspca (default auto).}
  \item{\code{nonnegative}}{(TRUE) Allow no negative loading (auto, em, nspca).}
  \item{\code{penalty}}{(l0 or l1) The kind of penalty (gpower, rsvd; default l0).}
  \item{\code{step}}{(C) sc: variables added at a time (default: a tenth of k, or 1 for a target).}
  \item{\code{power_steps}}{(J) grqi: iterations that take a power step (default: all).}
  \item{\code{candidates}}{(N) greedy: variables tested exactly at each step (default 1).}
  \item{\code{ridge}}{(L or inf) elastic-net: the ridge penalty over the largest variance (default
    1e-6).}
  \item{\code{overlap_penalty}}{(A) nspca: the penalty on loadings that are not orthonormal, over
    the largest variance (default: from the data).}
  \item{\code{refit}}{(TRUE) rsvd, elastic-net: take the best weights on the final support.}
  \item{\code{tolerance}}{(T) Stop at this relative change (default: the method's own).}
  \item{\code{max_iterations}}{(N) Stop after this many iterations (default 1000; grqi 100).}
  \item{\code{starts}}{(N) Starting points (default: auto 64, em 1, non-negative em 10, nspca 3).}
  \item{\code{seed}}{(S) Seed of the random starts (default 1).}
  \item{\code{certify}}{(TRUE) Prove how far each component can be from the best.}
  \item{\code{bound}}{(NAME) best (default), rank-one, relaxation, dspca, tree, spectral or
    row-split.}
  \item{\code{time_limit}}{(SECONDS) The time for all proofs together, not counting the fit
    (default 60).}
  \item{\code{gap}}{(G) Stop each proof once its bound is within this fraction of the variance.}
  \item{\code{eigensolver}}{(auto or scalapack or lapack) auto uses ScaLAPACK on several ranks from
    order 512.}
  \item{\code{checkpoint}}{(FILE) Save progress here, and resume from it; on SIGUSR1, save and exit
    with code 75.}
  \item{\code{checkpoint_interval}}{(SECONDS) Time between saves (default 60).}
  \item{\code{wall_time}}{(SECONDS) Save and exit with code 75 before this much time has passed.}
  \item{\code{threads}}{(T) Threads on each rank (default 1).}
  \item{\code{route}}{(auto or tall or columns) tall streams the samples and keeps their
    covariance, and columns holds the matrix; the result is the same.}
  \item{\code{no_screening}}{(TRUE) Read every column in every pass, and make no 8-bit copy; the
    result is the same.}
  \item{\code{dataset}}{(PATH) The matrix, sheet or member inside INPUT (default: the format's own,
    else X, else its only data).}
  \item{\code{samples_in}}{(rows or columns) Where INPUT has its samples (default: the format's
    convention, else rows).}
  \item{\code{separator}}{(NAME) Text: comma, semicolon, tab, space or bar (default: detected).}
  \item{\code{decimal}}{(point or comma) Text: the decimal mark (default: detected).}
  \item{\code{header}}{(yes or no) Text: whether the first row holds names (default: detected).}
  \item{\code{row_names}}{(yes or no) Text: whether the first column holds names (default:
    detected).}
  \item{\code{layout}}{(auto or plain) Text: auto (default) knows tools' tables and leaves out
    their annotations and summaries; plain does not.}
  \item{\code{name_by}}{(NAME) Name the variables by this annotation, such as the gene symbol.}
  \item{\code{keep_variables}}{(LIST) Read only these: NAME,NAME,... with * and #N, or @FILE, or
    COLUMN=VALUE,... with LOW..HIGH and &; may be repeated.}
  \item{\code{drop_variables}}{(LIST) Leave these variables out.}
  \item{\code{keep_samples}}{(LIST) Read only these samples.}
  \item{\code{drop_samples}}{(LIST) Leave these samples out.}
  \item{\code{missing_values}}{(V, or several) Numbers that stand for a missing value, such as 0.}
  \item{\code{missing}}{(error or mean or half-min or low-rank or project) Refuse missing values;
    fill them with their variable's mean, with half its least value, or from a low-rank fit; or
    score new samples from the values that they have (default: mean for genotypes, else error).}
  \item{\code{max_missing_per_sample}}{(F) Leave out samples that lack more than this share of the
    variables.}
  \item{\code{log2}}{(TRUE) Replace each value by its logarithm to base 2.}
  \item{\code{maf}}{(F) Leave out SNPs whose rarer allele has a frequency below F.}
  \item{\code{max_missing}}{(F) Leave out variables that are missing in more than this share of the
    samples.}
  \item{\code{min_samples}}{(N) Leave out variables that are non-zero in fewer than N samples.}
  \item{\code{counts}}{(TRUE) For raw counts: short for \code{normalize = 10000} \code{log1p}
    \code{top_variables = 2000}, each of which can be overridden.}
  \item{\code{normalize}}{(TOTAL or median) Scale each sample to this sum; 0 turns it off.}
  \item{\code{log1p}}{(TRUE) Replace each value x by log(1 + x).}
  \item{\code{top_variables}}{(N or all) Use only the N most variable.}
  \item{\code{rank_by}}{(dispersion or variance) What makes a variable the most variable (default:
    dispersion with \code{log1p}, else variance).}
  \item{\code{batch}}{(NAME) Rank the variables within each value of this annotation.}
  \item{\code{prune}}{(R2, or several) Leave out a variable whose squared correlation with a kept
    one, among the WINDOW before it on its chromosome, is above R2 (default window 200).}
  \item{\code{covariates}}{(NAME, or several) Regress out these annotations of the samples, numeric
    or categorical.}
  \item{\code{categorical}}{(NAME, or several) These covariates are classes, though they are
    numbers.}
  \item{\code{anomalies}}{(TRUE) Subtract each calendar month's mean from dated samples.}
  \item{\code{sample_weights}}{(NAME) An annotation that says how many times each sample counts.}
  \item{\code{annotations}}{(FILE) A table, or an h5ad, loom or HDF5 file, with annotations of the
    samples (default: the data).}
  \item{\code{no_center}}{(TRUE) Do not subtract each variable's mean.}
  \item{\code{scale}}{(TRUE) Divide each variable by its standard deviation.}
  \item{\code{scale_by}}{(sd or allele-frequency or pareto) Scale by the standard deviation, by
    sqrt(2f(1 - f)) as plink does, or by the root of the standard deviation.}
  \item{\code{clip}}{(C) Hold the scaled values within C of their mean, so that a few samples
    cannot carry a component.}
  \item{\code{area_weights}}{(TRUE) Multiply a field's cells by the root of the cosine of their
    latitude.}
  \item{\code{covariance}}{(TRUE) INPUT is a covariance or correlation matrix.}
}}
\examples{head(spca_options())}
