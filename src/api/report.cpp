#include <filesystem>
#include "analysis/dense_pca.hpp"
#include "api/cleaned.hpp"
#include "api/job.hpp"
#include "core/checks.hpp"
#include "io/annotations/annotation.hpp"
#include "io/loading/open.hpp"
#include "io/results/atomic_file.hpp"
#include "io/results/stored_result.hpp"
#include "io/text/near_twins.hpp"
#include "options/plan.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "report/heat_map.hpp"
#include "report/page.hpp"
#include "spca/files.hpp"

namespace spca {
namespace {

Dataset open_source(const Communicator& comm, const Source& source) {
  Names paths = source.more_paths;
  paths.insert(paths.begin(), source.path);
  return open_dataset(comm, paths, source.options);
}

/// The people of a file of genotypes, without the cost of reading their calls.
Dataset open_people(const Communicator& comm, Source source) {
  source.options.selection.keep_variables = {"#0"};
  source.options.selection.drop_variables = {};
  return open_source(comm, source);
}

void add_dense_pca(ReportSummary& summary, const Communicator& comm, const StoredResult& result, const Source& source) {
  if (source.path.empty()) refuse("the result was fitted to data in memory");
  Preprocessing preprocessing = result.preprocessing();
  if (preprocessing.missing == Missing::error) preprocessing.missing = Missing::mean;
  Dataset dataset = open_source(comm, source);
  const Plan plan = make_plan("report", {.run = {.preprocessing = preprocessing}}, dataset);
  if (dataset.stream && !plan.streams) dataset = read_into_storage(dataset);
  Eigensolver eigensolver(comm, EigensolverChoice::automatic);
  Names said_by_the_fit;
  std::shared_ptr<const Dataset> clean = cleaned(dataset, preprocessing, said_by_the_fit);
  const std::shared_ptr<const Design> design = read_design(*clean, preprocessing, said_by_the_fit);
  fill_gaps(clean, preprocessing, *design, said_by_the_fit);
  const PreparedData data = prepare({*clean, preprocessing, plan, {}, design, result.rows()}, eigensolver);
  const double total = data.variance(data.matrix.sum_of_squares());
  // A stored total may count an indefinite covariance's negative eigenvalues, or not.
  const double excess = total - sum(result.root().numeric_attribute("total_variance"));
  const double negative = total - data.variance(data.sum_of_squares());
  if (result.variables() != dataset.variables() ||
      std::min(std::abs(excess), std::abs(excess - negative)) > 1e-9 * total) {
    refuse("{} is not the data that {} was fitted to", source.path, result.root().file());
  }
  std::ranges::copy(dataset.warnings, std::back_inserter(summary.warnings));
  summary.data = source.path;
  summary.dataset = dataset.path_in_file;
  summary.dense_variance_ratio = dense_variance_shares(data, result.rows());
}

void color_samples(html::Contents& contents, const std::string& name, const Annotation& annotation, Names& warnings) {
  warn_of_near_twins(annotation.values, fmt::format("the annotation '{}'", name), "classes", warnings);
  contents.coloring = html::color_by(name, annotation.values, annotation.is_categorical);
  contents.classes = html::color_by(name, annotation.values, annotation.is_categorical, html::kMostClassesInHeatMap);
}

Annotation colors_in_file(const StoredResult& result, const std::string& name, const std::string& file, bool is_input,
                          Names& warnings) {
  const Names samples = result.root().has("sample_names") ? result.sample_names() : Names();
  return {read_annotation(file, name, result.samples(), samples, warnings, {result.sample_families(), true, is_input})
              .values};
}

/// The places of a result's samples among those of its input. It lacks some if it left out those with many gaps.
Indices places_among(const Dataset& input, const StoredResult& result) {
  if (input.samples() == result.samples() && (!input.variants || input.sample_names.all() == result.sample_names()))
    return index_range(input.samples());
  const Names names = result.sample_names();
  const Names families = result.sample_families();
  const Names& own_families = origin_of(input).families;
  Indices places;
  for (Index i = 0; i < input.samples() && places.size() < names.size(); ++i) {
    if (input.sample_name(i) == names[places.size()] &&
        (families.empty() || own_families.empty() || own_families[i] == families[places.size()]))
      places.push_back(i);
  }
  if (places.size() < names.size() || (result.variables() > 0 && !result.preprocessing().max_missing_per_sample))
    refuse("the inputs have changed since {} was fitted", result.root().file());
  return places;
}

/// From the file that the options name. Without one, it is from the input itself, or the annotations that were read
/// with that, or the samples' dates. Only rank 0 gets it.
Annotation colors_of(const Communicator& comm, const StoredResult& result, const Source& source,
                     const ReportOptions& options, Names& warnings) {
  const std::string& name = *options.color_by;
  if (result.samples() == 0) refuse("`color_by` needs scores, and the result of a covariance matrix has none");
  std::optional<Annotation> found;
  std::string absence;
  const auto attempt = [&](const std::function<std::optional<Annotation>()>& read) {
    comm.agree_on_root([&] {
      try {
        found = read();
      } catch (const AbsentAnnotation& absent) {
        if (absence.empty()) absence = absent.what();
      }
    });
    return comm.allreduce_or(found.has_value());
  };
  const auto in_file = [&](const std::string& file) {
    return !file.empty() && attempt([&] { return colors_in_file(result, name, file, file == source.path, warnings); });
  };
  const auto in_input = [&] {
    if (source.path.empty()) return false;
    const bool is_one_file = source.more_paths.empty() && !result.has_variants();
    // The obs at the top of a file are not those of an AnnData within it.
    const std::string& dataset = source.options.dataset;
    const bool is_nested =
        dataset.find('/') != std::string::npos && !has_word("raw layers obsm", dataset.substr(0, dataset.find('/')));
    const bool is_hdf5 = is_one_file && comm.from_root([&] { return h5::Node::is_hdf5(source.path); });
    if (is_hdf5 && !is_nested && in_file(source.path)) return true;
    const Dataset input = result.has_variants() ? open_people(comm, source) : open_source(comm, source);
    // A table is matched by its samples' names, and so may have changed.
    if (is_one_file && input.format == "delimited text" && source.options.samples_in != SamplesIn::columns &&
        in_file(source.path))
      return true;
    const auto in_own = [&] {
      const Annotation own = origin_of(input).sample_annotation(name);
      return Annotation{select(own.values, places_among(input, result)), input.variants && own.is_categorical};
    };
    return attempt(in_own) || (is_hdf5 && is_nested && in_file(source.path));
  };
  const auto in_dates = [&] { return attempt([&] { return annotation_of_dates(result.sample_names(), name); }); };
  // An input that has moved costs nothing if another source has the values.
  const bool has_input = comm.from_root([&] { return std::filesystem::exists(source.path); });
  if (options.annotations ? !in_file(*options.annotations)
                          : !(has_input && in_input()) && !in_file(source.options.annotations) && !in_dates() &&
                                (has_input || !in_input())) {
    comm.bcast(absence);
    refuse("{}", absence.empty() ? "`color_by` needs `annotations`, since no input is on record" : absence);
  }
  return found.value_or(Annotation());
}

/// The files may come in any order.
html::Contents contents_of(const std::string& result_file, const ReportOptions& options) {
  Names files{result_file, options.path_file, options.scores_file};
  std::erase(files, "");
  std::stable_partition(files.begin(), files.end(),
                        [](const std::string& file) { return format_of_file(file) != kScoresFormat; });
  html::Contents contents{.result = StoredResult::with_scores(files.at(0)), .title = options.title};
  for (const std::string& file : std::span(files).subspan(1)) {
    const bool is_scores = format_of_file(file) == kScoresFormat;
    std::optional<StoredResult>& other = is_scores ? contents.newcomers : contents.path;
    if (other || contents.result.variables() == 0)
      refuse("a report takes one result, with at most one path and one file of scores; leave out {}", file);
    other.emplace(file, is_scores ? kScoresFormat : kPathFormat);
  }
  return contents;
}

}  // namespace

ReportSummary report(MPI_Comm comm, const std::string& result_file, const std::string& output,
                     const ReportOptions& options) {
  const Communicator ranks = mpi_communicator(comm);
  if (options.annotations && !options.color_by) refuse("`annotations` needs `color_by`");
  std::optional<html::Contents> contents;
  Source source;
  ranks.agree([&] {
    contents = contents_of(result_file, options);
    source = contents->result.source();
  });
  Names inputs = files_of(source);
  if (options.data) source = {*options.data, source.options};
  inputs.push_back(source.path);
  if (contents->newcomers) std::ranges::copy(files_of(contents->newcomers->source()), std::back_inserter(inputs));
  inputs.insert(inputs.end(), {result_file, options.path_file, options.scores_file, options.annotations.value_or(""),
                               contents->result.root().text_attribute("annotations")});
  check_output(ranks, output, inputs);

  ReportSummary summary;
  if (options.color_by) {
    const Annotation colors = colors_of(ranks, contents->result, source, options, summary.warnings);
    ranks.agree_on_root([&] { color_samples(*contents, *options.color_by, colors, summary.warnings); });
  }
  try {
    if (options.dense_pca && contents->result.variables() > 0) add_dense_pca(summary, ranks, contents->result, source);
  } catch (const InputError& error) {
    // Data that has moved or changed since the fit costs only the comparison.
    if (options.data) throw;
    summary.warnings.push_back(fmt::format("dense PCA is left out; name the data with `data` ({})", error.what()));
  }
  contents->dense_shares = summary.dense_variance_ratio;
  ranks.agree_on_root([&] { write_whole(output, html::page(*contents)); });
  return summary;
}

}  // namespace spca
