#include "options/table.hpp"

#include <fmt/ranges.h>

#include "methods/catalog.hpp"
#include "recipe/steps.hpp"

namespace spca::options {
namespace {

// `info` takes all that a fit does and that shapes it, so that it can say what that fit would need.
constexpr std::string_view kFit = "fit info";
constexpr std::string_view kFits = "fit path info";
constexpr std::string_view kPreparers = "fit path certify subset info";
constexpr std::string_view kRecipes = "fit path certify info";
constexpr std::string_view kSolvers = "fit path certify subset rip info";
constexpr std::string_view kReaders = "fit path certify subset rip transform info convert";

constexpr double kMany = 0x1p50;
constexpr double kBelowOne = 1 - 0x1p-53;
constexpr Range kAtLeastOne{1, kMany, "must be at least 1"};
constexpr Range kAtLeastZero{0, HUGE_VAL, "must be at least 0"};

Field cardinalities() {
  Field list = with_word(field(&FitOptions::cardinality, kAtLeastOne), "auto",
                         [](Settings& all) { all.fit.choose_cardinality = true; });
  list.identity = [numbers = list.identity](const Settings& all) {
    return all.fit.choose_cardinality ? " auto=true" : numbers(all);
  };
  return list;
}

Field component_counts() {
  Field count = with_word(field(&FitOptions::components, kAtLeastOne), "auto",
                          [](Settings& all) { all.fit.choose_components = true; });
  count.identity = [number = count.identity](const Settings& all) {
    return all.fit.choose_components ? "=auto" : number(all);
  };
  return count;
}

Field groups_file() {
  Field file = field(&FitOptions::groups);
  file.identity = [path = file.identity](const Settings& all) {
    return all.fit.given_groups.empty() ? path(all) : "=given";
  };
  return file;
}

/// The data is opened before the fit, and must know that it cannot be streamed.
Field robust_flag() {
  Field flag = field(&FitOptions::robust);
  flag.set = [](Settings& all, std::string_view name, const std::string& text) {
    all.run.preprocessing.about_medians = all.fit.robust = parse_flag(name, text);
  };
  return flag;
}

Field one_cardinality() {
  return {[](Settings& all, std::string_view name, const std::string& text) {
    all.fit.cardinality = {parse_integer(name, text)};
  }};
}

Field normalization() {
  Field total = with_word(field(&Preprocessing::normalize, kAtLeastZero), "median",
                          [](Settings& all) { all.run.preprocessing.normalize_to_median = true; });
  total.identity = [number = total.identity](const Settings& all) {
    return all.run.preprocessing.normalize_to_median ? "=median" : number(all);
  };
  return total;
}

Field pruning() {
  Field limits = field(&Preprocessing::prune);
  limits.check = [](const Settings& all, std::string_view /*name*/) {
    const Vector given = resolved(all.run.preprocessing).prune;
    if (given.empty() || (given.size() == 2 && given[0] >= 0 && given[0] <= 1 && given[1] >= 1 && given[1] <= 1e6 &&
                          given[1] == std::floor(given[1])))
      return;
    refuse(
        "`prune` takes a squared correlation from 0 to 1, and then perhaps a whole number of variables up to a "
        "million");
  };
  return limits;
}

Field covariance_flag() {
  Field flag = field(&Preprocessing::covariance);
  flag.set = [](Settings& all, std::string_view name, const std::string& text) {
    all.reading.selection.is_symmetric = all.run.preprocessing.covariance = parse_flag(name, text);
  };
  return flag;
}

/// Samples are chosen as they are read, and may go by this file too.
Field annotations_file() {
  Field file = field(&Preprocessing::annotations);
  file.set = [](Settings& all, std::string_view /*name*/, const std::string& text) {
    all.reading.annotations = all.run.preprocessing.annotations = text;
  };
  return file;
}

Field method_names() {
  Names names;
  std::vector<int> values;
  for (const MethodInfo& info : method_catalog()) {
    names.emplace_back(info.name);
    values.push_back(static_cast<int>(info.method));
  }
  return choice(&FitOptions::method, names, values);
}

}  // namespace

const std::vector<Row>& table() {
  static const Field methods = method_names();
  static const Field unbound;
  static const std::vector<Row> rows{
      // Files
      {"result", "RESULT.h5", "transform", kOther, unbound, "A file from spca fit"},
      {"result", "RESULT.h5", "certify", kOther, unbound, "A file from spca fit; its centring and scaling apply"},
      {"support", "NAME,NAME,...", "certify", kOther, unbound,
       "The variables of one component; #N is the variable of index N"},
      {"gene-sets", "SETS.gmt", "enrich", kOther, unbound,
       "A line for each set: its name, a description and its members"},
      {"output,o", "RESULT.h5", "fit", kOther, unbound, "Where the result goes"},
      {"output,o", "PATH.h5", "path", kOther, unbound, "Where the path goes"},
      {"output,o", "SCORES.h5", "transform", kOther, unbound, "Where the scores go"},
      {"output,o", "RESULT.h5", "certify", kOther, unbound, "Store the loadings with their bounds"},
      {"output,o", "TABLE.csv", "enrich", kOther, unbound, "Store every overlap"},
      {"output,o", "REPORT.html", "report", kOther, unbound, "Where the page goes"},
      {"output,o", "DATA.h5", "convert", kOther, unbound,
       "Where the data goes; missing values stay as NaN unless `missing` is given"},
      {"output,o", "DATA.h5", "generate", kOther, unbound, "Where the data goes"},
      {"reconstruct", "", "transform", kOther, unbound,
       "Also store the values, nearest to the means, that would give these scores"},
      {"loadings", "LOADINGS.csv", "export", kOther, unbound, "The non-zero loadings by name, largest first"},
      {"scores", "SCORES.csv", "export", kOther, unbound, "A row for each sample"},
      {"panel", "PANEL.csv", "export", kOther, unbound, "A panel's variables, the most useful first"},
      {"plink-covar", "FILE", "export", kOther, unbound, "The scores as covariates for plink2"},
      {"netcdf", "FILE.nc", "export", kOther, unbound, "A field's loadings as maps, and its scores in time"},
      {"plink-score", "FILE", "export", kOther, unbound, "Weights with which plink2 scores genotypes"},

      // Sparsity
      {"response", "NAME", "subset", kOther, unbound, "The variable to predict; centring stands for an intercept"},
      {"cardinality,k", "K", "subset", kOther, one_cardinality(), "Number of predictors"},
      {"cardinality,k", "S", "rip", kOther, one_cardinality(), "The sparsity"},
      {"max-cardinality", "K", "path", kOther, one_cardinality(), "The path runs from 1 to K non-zeros"},
      {"cardinality,k", "K[,K...]|auto", kFit, kShapesResult, cardinalities(),
       "Non-zeros in each component; auto chooses them by cross-validation"},
      {"max-cardinality", "K", kFit, kShapesResult, field(&FitOptions::max_cardinality, kAtLeastOne),
       "The most that `cardinality=auto` tries (default 1000)"},
      {"folds", "F", kFit, kShapesResult, field(&FitOptions::folds, {2, kMany, "must be at least 2"}),
       "The folds of `cardinality=auto` (default 5)"},
      {"gamma", "G[,G...]", kFit, kShapesResult, field(&FitOptions::gamma, {0, kBelowOne, "is a fraction in [0, 1)"}),
       "Or a penalty: a fraction in [0, 1) of the one that leaves nothing"},
      {"variance-target", "R", kFit, kShapesResult,
       field(&FitOptions::variance_target, {1e-300, 1, "is a fraction in (0, 1]"}),
       "Or the fewest non-zeros that reach R times dense PCA's variance"},
      {"components,m", "M|auto", kFit, kShapesResult, component_counts(),
       "Number of components (default: 1, or the length of the list); auto takes those that beat permuted data"},
      {"max-components", "M", kFit, kShapesResult, field(&FitOptions::max_components, kAtLeastOne),
       "The most that `components=auto` takes (default 100)"},
      {"weights", "MU[,MU...]", kFit, kShapesResult, field(&FitOptions::weights, {1e-50, 1e50, "must be positive"}),
       "The weights of gpower-block (default 1)", "gpower-block"},
      {"deflation", "", kFit, kShapesResult, choice(&FitOptions::deflation, {"schur", "projection"}),
       "How a component is removed (default: the method's own)"},
      {"min-angle", "DEGREES", kFit, kShapesResult,
       field(&FitOptions::min_angle, {0, 90, "must be from 0 to 90 degrees"}),
       "Least angle between non-negative components (default 90: disjoint)"},
      {"joint", "", kFit, kShapesResult, field(&FitOptions::joint),
       "Refine all components together for their total variance"},

      // Signal and panels
      {"panel", "", kFit, kShapesResult, field(&FitOptions::panel),
       "Choose the `cardinality` variables that best predict the data's factors (10, unless `components` is given)"},
      {"labels", "NAME", kFit, kShapesResult, field(&FitOptions::labels),
       "Make the panel predict this annotation's classes, in place of the factors; each contrast is a component"},
      {"denoise", "", kFit, kShapesResult, field(&FitOptions::denoise),
       "Seek the components in the part of the covariance that variables share"},
      {"factors", "D", kFit, kShapesResult, field(&FitOptions::factors, kAtLeastOne),
       "The rank of that part (default: the number of components)"},

      // Structure and trust
      {"orthogonal", "", kFit, kShapesResult, field(&FitOptions::orthogonal),
       "Find the components together, with exactly orthogonal loadings"},
      {"shared-support", "", kFit, kShapesResult, field(&FitOptions::shared_support),
       "The same, with all components on the same variables"},
      {"groups", "FILE", kFit, kShapesResult, groups_file(),
       "Choose whole groups, which `cardinality` then counts: lines of variable and group, or a GMT file"},
      {"require", "LIST", kFit, kShapesResult, repeated(&FitOptions::require),
       "Variables that every component must have, in the forms of `keep_variables`; they count toward `cardinality`"},
      {"exclude", "LIST", kFit, kShapesResult, repeated(&FitOptions::exclude),
       "Variables that get no loading, but still count in the recipe and in the total variance"},
      {"robust", "", kFit, kShapesResult, robust_flag(),
       "Resist outliers: maximise the scores' absolute deviation about the medians, in place of their variance"},
      {"stability", "B", kFit, kShapesResult, field(&FitOptions::stability, {2, 100000, "must be from 2 to 100000"}),
       "Refit on B half-samples, and give the share of them in which each variable is chosen"},

      // Methods
      {"method", "NAME", kFits, kShapesResult, methods,
       fmt::format("One of {} (default auto)", fmt::join(methods.choices, ", "))},
      {"nonnegative", "", kFits, kShapesResult, field(&FitOptions::nonnegative),
       "Allow no negative loading (auto, em, nspca)"},
      {"penalty", "", kFits, kShapesResult, choice(&FitOptions::penalty, {"l0", "l1"}),
       "The kind of penalty (gpower, rsvd; default l0)"},
      {"step", "C", kFits, kShapesResult, field(&FitOptions::step, kAtLeastOne),
       "sc: variables added at a time (default: a tenth of k, or 1 for a target)", "sc"},
      {"power-steps", "J", kFits, kShapesResult, field(&FitOptions::power_steps, {0, kMany, "must be at least 0"}),
       "grqi: iterations that take a power step (default: all)", "grqi"},
      {"candidates", "N", kFits, kShapesResult, field(&FitOptions::candidates, kAtLeastOne),
       "greedy: variables tested exactly at each step (default 1)", "greedy"},
      {"ridge", "L|inf", kFits, kShapesResult,
       with_word(field(&FitOptions::ridge, {1e-12, HUGE_VAL, "must be at least 1e-12"}), "inf",
                 [](Settings& all) { all.fit.ridge = HUGE_VAL; }),
       "elastic-net: the ridge penalty over the largest variance (default 1e-6)", "elastic-net"},
      {"overlap-penalty", "A", kFits, kShapesResult,
       field(&FitOptions::overlap_penalty, {1e-6, 1e12, "must be from 1e-6 to 1e12"}),
       "nspca: the penalty on loadings that are not orthonormal, over the largest variance (default: from the data)",
       "nspca"},
      {"refit", "", kFits, kShapesResult, field(&FitOptions::refit),
       "rsvd, elastic-net: take the best weights on the final support"},
      {"tolerance", "T", kFits, kShapesResult, field(&FitOptions::tolerance, {0, kBelowOne, "must be in [0, 1)"}),
       "Stop at this relative change (default: the method's own)"},
      {"max-iterations", "N", kFits, kShapesResult, field(&FitOptions::max_iterations, kAtLeastOne),
       "Stop after this many iterations (default 1000; grqi 100)"},
      {"starts", "N", kFits, kShapesResult, field(&FitOptions::starts, {1, 10000, "must be from 1 to 10000"}),
       "Starting points (default: auto 64, em 1, non-negative em 10, nspca 3)"},
      {"seed", "S", kFits, kShapesResult, field(&FitOptions::seed), "Seed of the random starts (default 1)"},

      // Proofs
      {"certify", "", kFits, kShapesResult, field(&FitOptions::certify),
       "Prove how far each component can be from the best"},
      {"bound", "NAME", kRecipes, kShapesResult,
       choice(&FitOptions::bound, {"best", "rank-one", "relaxation", "dspca", "tree", "spectral", "row-split"}),
       "best (default), rank-one, relaxation, dspca, tree, spectral or row-split"},
      {"time-limit", "SECONDS", kSolvers, kShapesResult, field(&FitOptions::time_limit, kAtLeastZero),
       "The time for all proofs together, not counting the fit (default 60)"},
      {"gap", "G", kRecipes, kShapesResult, field(&FitOptions::gap, kAtLeastZero),
       "Stop each proof once its bound is within this fraction of the variance"},
      {"eigensolver", "", kSolvers, kShapesResult, choice(&FitOptions::eigensolver, {"auto", "scalapack", "lapack"}),
       "auto uses ScaLAPACK on several ranks from order 512"},

      // Running
      {"checkpoint", "FILE", kFits, kOther, field(&CheckpointOptions::path),
       "Save progress here, and resume from it; on SIGUSR1, save and exit with code 75"},
      {"checkpoint-interval", "SECONDS", kFits, kOther, field(&CheckpointOptions::interval, kAtLeastZero),
       "Time between saves (default 60)"},
      {"wall-time", "SECONDS", kFits, kOther,
       field(&CheckpointOptions::wall_time, {1e-300, HUGE_VAL, "must be more than 0"}),
       "Save and exit with code 75 before this much time has passed"},
      {"threads", "T", kSolvers, kOther, field(&Execution::threads, {1, 1024, "must be from 1 to 1024"}),
       "Threads on each rank (default 1)"},
      {"route", "", "fit path certify transform info", kOther, choice(&Execution::route, {"auto", "tall", "columns"}),
       "tall streams the samples and keeps their covariance, and columns holds the matrix; the result is the same"},
      {"no-screening", "", kSolvers, kOther, negated(&Execution::screening),
       "Read every column in every pass, and make no 8-bit copy; the result is the same"},

      // Reading. A checkpoint's identity has a hash of the values that were read, so these are not part of it.
      {"dataset", "PATH", kReaders, kOther, field(&ReadOptions::dataset),
       "The matrix, sheet or member inside INPUT (default: the format's own, else X, else its only data)"},
      {"samples-in", "", kReaders, kOther, choice(&ReadOptions::samples_in, {"rows", "columns"}),
       "Where INPUT has its samples (default: the format's convention, else rows)"},
      {"separator", "NAME", kReaders, kOther,
       choice(&ReadOptions::separator, {"comma", "semicolon", "tab", "space", "bar"}, {',', ';', '\t', ' ', '|'}),
       "Text: comma, semicolon, tab, space or bar (default: detected)"},
      {"decimal", "", kReaders, kOther, choice(&ReadOptions::decimal_mark, {"point", "comma"}, {'.', ','}),
       "Text: the decimal mark (default: detected)"},
      {"header", "", kReaders, kOther, choice(&ReadOptions::header, {"yes", "no"}, {1, 0}),
       "Text: whether the first row holds names (default: detected)"},
      {"row-names", "", kReaders, kOther, choice(&ReadOptions::row_names, {"yes", "no"}, {1, 0}),
       "Text: whether the first column holds names (default: detected)"},
      {"layout", "", kReaders, kOther, choice(&ReadOptions::known_layouts, {"auto", "plain"}, {1, 0}),
       "Text: auto (default) knows tools' tables and leaves out their annotations and summaries; plain does not"},
      {"name-by", "NAME", kReaders, kOther, field(&ReadOptions::name_by),
       "Name the variables by this annotation, such as the gene symbol"},
      {"keep-variables", "LIST", kReaders, kOther, repeated(&Selection::keep_variables),
       "Read only these: NAME,NAME,... with * and #N, or @FILE, or COLUMN=VALUE,... with LOW..HIGH and &; may be "
       "repeated"},
      {"drop-variables", "LIST", kReaders, kOther, repeated(&Selection::drop_variables), "Leave these variables out"},
      {"keep-samples", "LIST", kReaders, kOther, repeated(&Selection::keep_samples), "Read only these samples"},
      {"drop-samples", "LIST", kReaders, kOther, repeated(&Selection::drop_samples), "Leave these samples out"},

      // The recipe
      {"missing-values", "V[,V...]", "fit path certify transform info", kShapesResult,
       field(&Preprocessing::missing_values), "Numbers that stand for a missing value, such as 0"},
      {"missing", "", kReaders, kShapesResult,
       choice(&Preprocessing::missing, {"error", "mean", "half-min", "low-rank", "project"}),
       "Refuse missing values; fill them with their variable's mean, with half its least value, or from a low-rank "
       "fit; "
       "or score new samples from the values that they have (default: mean for genotypes, else error)"},
      {"max-missing-per-sample", "F", "fit path certify transform info", kShapesResult,
       field(&Preprocessing::max_missing_per_sample, {0, 1, "must be from 0 to 1"}),
       "Leave out samples that lack more than this share of the variables"},
      {"log2", "", kRecipes, kShapesResult, field(&Preprocessing::log2),
       "Replace each value by its logarithm to base 2"},
      {"maf", "F", kRecipes, kShapesResult, field(&Preprocessing::maf, {0, 0.5, "must be from 0 to 0.5"}),
       "Leave out SNPs whose rarer allele has a frequency below F"},
      {"max-missing", "F", kRecipes, kShapesResult, field(&Preprocessing::max_missing, {0, 1, "must be from 0 to 1"}),
       "Leave out variables that are missing in more than this share of the samples"},
      {"min-samples", "N", kRecipes, kShapesResult, field(&Preprocessing::min_samples, kAtLeastOne),
       "Leave out variables that are non-zero in fewer than N samples"},
      {"counts", "", kRecipes, kShapesResult, field(&Preprocessing::counts),
       "For raw counts: short for `normalize=10000` `log1p` `top_variables=2000`, each of which can be overridden"},
      {"normalize", "TOTAL|median", kRecipes, kShapesResult, normalization(),
       "Scale each sample to this sum; 0 turns it off"},
      {"log1p", "", kRecipes, kShapesResult, field(&Preprocessing::log1p), "Replace each value x by log(1 + x)"},
      {"top-variables", "N|all", kRecipes, kShapesResult,
       with_word(field(&Preprocessing::top_variables, kAtLeastOne), "all",
                 [](Settings& all) { all.run.preprocessing.top_variables = kAllVariables; }),
       "Use only the N most variable"},
      {"rank-by", "", kRecipes, kShapesResult, choice(&Preprocessing::rank_by, {"dispersion", "variance"}),
       "What makes a variable the most variable (default: dispersion with `log1p`, else variance)"},
      {"batch", "NAME", kRecipes, kShapesResult, field(&Preprocessing::batch),
       "Rank the variables within each value of this annotation"},
      {"prune", "R2[,WINDOW]", kRecipes, kShapesResult, pruning(),
       "Leave out a variable whose squared correlation with a kept one, among the WINDOW before it on its chromosome, "
       "is above R2 (default window 200)"},
      {"covariates", "NAME[,NAME...]", kRecipes, kShapesResult, field(&Preprocessing::covariates),
       "Regress out these annotations of the samples, numeric or categorical"},
      {"categorical", "NAME[,NAME...]", kRecipes, kShapesResult, field(&Preprocessing::categorical),
       "These covariates are classes, though they are numbers"},
      {"anomalies", "", kRecipes, kShapesResult, field(&Preprocessing::anomalies),
       "Subtract each calendar month's mean from dated samples"},
      {"sample-weights", "NAME", kRecipes, kShapesResult, field(&Preprocessing::sample_weights),
       "An annotation that says how many times each sample counts"},
      {"annotations", "FILE", "fit path certify transform info", kOther, annotations_file(),
       "A table, or an h5ad, loom or HDF5 file, with annotations of the samples (default: the data)"},
      {"no-center", "", kPreparers, kShapesResult, negated(&Preprocessing::center),
       "Do not subtract each variable's mean"},
      {"scale", "", kPreparers, kShapesResult, field(&Preprocessing::scale),
       "Divide each variable by its standard deviation"},
      {"scale-by", "", kPreparers, kShapesResult,
       choice(&Preprocessing::scale_by, {"sd", "allele-frequency", "pareto"}),
       "Scale by the standard deviation, by sqrt(2f(1 - f)) as plink does, or by the root of the standard deviation"},
      {"clip", "C", kRecipes, kShapesResult, field(&Preprocessing::clip, {1e-3, 1e15, "must be from 0.001 to 1e15"}),
       "Hold the scaled values within C of their mean, so that a few samples cannot carry a component"},
      {"area-weights", "", kRecipes, kShapesResult, field(&Preprocessing::area_weights),
       "Multiply a field's cells by the root of the cosine of their latitude"},
      {"covariance", "", kPreparers, kShapesResult, covariance_flag(), "INPUT is a covariance or correlation matrix"},

      // Enrichment and reports
      {"fdr", "Q", "enrich", kOther, field(&EnrichOptions::fdr, {1e-300, kBelowOne, "is a fraction in (0, 1)"}),
       "The false discovery rate at which a set is significant (default 0.05)"},
      {"by-sign", "", "enrich", kOther, field(&EnrichOptions::by_sign),
       "Test a component's positive and negative variables apart"},
      {"color-by", "NAME", "report", kOther, field(&ReportOptions::color_by), "Colour the samples by this annotation"},
      {"annotations", "FILE", "report", kOther, field(&ReportOptions::annotations),
       "A table, or an h5ad, loom or HDF5 file, that has it (default: the data)"},
      {"data", "INPUT", "report", kOther, field(&ReportOptions::data),
       "The result's data, if it has moved; dense PCA is computed from it"},
      {"no-dense-pca", "", "report", kOther, negated(&ReportOptions::dense_pca),
       "Leave dense PCA out, and do not read the matrix"},
      {"title", "TEXT", "report", kOther, field(&ReportOptions::title), "The page's heading"},

      // Made-up data
      {"samples", "P", "generate", kOther, field(&GenerateOptions::samples), "Number of samples"},
      {"variables", "N", "generate", kOther, field(&GenerateOptions::variables), "Number of variables"},
      {"cardinality,k", "K", "generate", kOther, field(&GenerateOptions::cardinality),
       "Variables in each planted component (default 10)"},
      {"components,m", "M", "generate", kOther,
       field(&GenerateOptions::components, {1, 1000, "must be from 1 to 1000"}), "Planted components (default 1)"},
      {"strength", "S[,S...]", "generate", kOther, field(&GenerateOptions::strength),
       "Their variances above the noise's 1 (default: 4K for the last, 8K before it, ...)"},
      {"density", "D", "generate", kOther, field(&GenerateOptions::density),
       "The share of non-zeros in the sparse model (default 0.01)"},
      {"float32", "", "generate", kOther, field(&GenerateOptions::float32), "Store dense values as floats"},
      {"seed", "S", "generate", kOther, field(&GenerateOptions::seed), "Seed (default 1)"},

      // Every command
      {"config", "FILE", "", kOther, unbound,
       "Take options from an INI file of 'name = value' lines; the command line wins"},
      {"json", "", "", kOther, unbound, "Print the summary as one JSON object"},
      {"quiet,q", "", "", kOther, unbound, "Print only warnings and errors"},
      {"verbose,v", "", "", kOther, unbound, "Also print sizes, timings and the instruction set"},
      {"profile", "", "", kOther, unbound, "Also print what each stage took: time, passes, reading and messages"},
      {"simd", "NAME", "", kOther, unbound,
       "Use this instruction set in place of the widest; spca --version lists them"},
      {"help,h", "", "", kOther, unbound, "Show this help"},
  };
  return rows;
}

Names identity_of(const Settings& settings) {
  Names lines;
  for (const Row& row : table()) {
    if (row.role != kShapesResult) continue;
    if (const std::string text = row.field.identity(settings); !text.empty())
      lines.push_back(fmt::format("--{}{}", row.long_name(), text));
  }
  return lines;
}

}  // namespace spca::options
