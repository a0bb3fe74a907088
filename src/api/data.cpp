#include "api/data.hpp"

#include <filesystem>

#include "api/cleaned.hpp"
#include "api/description.hpp"
#include "api/summary.hpp"
#include "core/checks.hpp"
#include "core/profile.hpp"
#include "core/stopwatch.hpp"
#include "io/arrays/cell_name.hpp"
#include "io/loading/open.hpp"
#include "io/name_join.hpp"
#include "io/results/stored_result.hpp"
#include "options/plan.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "parallel/top_k.hpp"
#include "storage/borrowed.hpp"
#include "storage/borrowed_rows.hpp"
#include "storage/dense_storage.hpp"

namespace spca {
namespace {

std::shared_ptr<const Dataset> from_memory(MPI_Comm comm, Names names,
                                           const std::function<std::shared_ptr<const Storage>()>& make_storage) {
  const auto data = std::make_shared<Dataset>(Dataset{mpi_communicator(comm)});
  data->comm.agree([&] { data->storage = make_storage(); });
  if (data->comm.allreduce_or(data->samples() != data->comm.allreduce_min(data->samples())))
    refuse("every rank must give the same number of samples");
  const Index columns = data->storage->columns();
  data->partition = Partition::from_counts(data->comm, columns);
  if (data->partition.total() == 0) refuse("no rank has a column");
  data->has_variable_names = data->comm.allreduce_or(!names.empty());
  if (data->comm.allreduce_or(data->has_variable_names && std::ssize(names) != columns))
    refuse("give a name for every column, or none on any rank");
  data->variable_names = std::move(names);
  return data;
}

/// A recipe is for raw values, so it looks for the matrix that it was fitted to, unless `options` name another.
Dataset open_fitted_matrix(const Communicator& comm, const Names& paths, ReadOptions& options,
                           const Names& wanted_variables, const Result* like) {
  if (like == nullptr || like->source.options.dataset.empty() || !options.dataset.empty())
    return open_dataset(comm, paths, options, wanted_variables);
  ReadOptions fitted = options;
  fitted.dataset = like->source.options.dataset;
  std::string obstacle;
  if (has_row_steps(like->recipe.preprocessing) || comm.allreduce_or(!like->variants.positions.empty())) {
    try {
      Dataset data = open_dataset(comm, paths, fitted, wanted_variables);
      options = fitted;
      return data;
    } catch (const InputError& error) {
      obstacle = fmt::format(" ({})", error.what());
    }
  }
  Dataset data = open_dataset(comm, paths, options, wanted_variables);
  if (!data.path_in_file.empty() && data.path_in_file != fitted.dataset) {
    data.warnings.push_back(fmt::format("the result was fitted to '{}', and this run reads '{}'{}; `dataset` chooses",
                                        fitted.dataset, data.path_in_file, obstacle));
  }
  return data;
}

/// Its variables are named as the fit's were, if they have that annotation.
Dataset open_as_fitted(const Communicator& comm, const Names& paths, ReadOptions& options,
                       const Names& wanted_variables, const Result* like) {
  if (like == nullptr || like->source.options.name_by.empty() || !options.name_by.empty())
    return open_fitted_matrix(comm, paths, options, wanted_variables, like);
  try {
    options.name_by = like->source.options.name_by;
    return open_fitted_matrix(comm, paths, options, wanted_variables, like);
  } catch (const InputError&) {
    // A fault of another kind comes up again, and names of another kind match nothing.
    options.name_by.clear();
    return open_fitted_matrix(comm, paths, options, wanted_variables, like);
  }
}

std::shared_ptr<Dataset> from_files(const Communicator& comm, const Names& paths, ReadOptions options,
                                    const Names& wanted_variables,
                                    const std::function<bool(const Dataset&)>& stays_in_file,
                                    const Result* like = nullptr) {
  const ProfiledStage stage("reading");
  const Stopwatch clock;
  if (paths.empty()) refuse("name a file to read");
  auto data = std::make_shared<Dataset>(open_as_fitted(comm, paths, options, wanted_variables, like));
  if (data->stream && !stays_in_file(*data)) data = std::make_shared<Dataset>(read_into_storage(*data));
  // What a result records must hold in any working folder.
  std::error_code ignored;
  for_each_list(options.selection, [&](const char* /*name*/, Names& patterns) {
    for (std::string& pattern : patterns) {
      if (pattern.starts_with('@')) pattern = '@' + std::filesystem::absolute(pattern.substr(1), ignored).string();
    }
  });
  if (!options.annotations.empty()) options.annotations = std::filesystem::absolute(options.annotations, ignored);
  data->source = {std::filesystem::absolute(paths[0], ignored), options, clock.seconds()};
  for (const std::string& path : std::span(paths).subspan(1))
    data->source.more_paths.push_back(std::filesystem::absolute(path, ignored));
  return data;
}

}  // namespace

const Dataset& dataset_of(const Data& data) { return *data.dataset_; }

Data Data::from_columns(MPI_Comm comm, std::span<const double> values, Index samples, std::vector<std::string> names) {
  return Data(from_memory(comm, std::move(names), [&] {
    const Index columns = borrowed_storage(DenseArray{values, samples})->columns();
    auto storage = std::make_shared<DenseStorage>(ElementType::float64, samples, columns);
    storage->put_columns(values.data(), 0, samples, 0, columns);
    return storage;
  }));
}

Data Data::borrow(MPI_Comm comm, const DenseArray& array, std::vector<std::string> names) {
  return Data(from_memory(comm, std::move(names), [&] { return borrowed_storage(array); }));
}

Data Data::borrow(MPI_Comm comm, const SparseArray& array, std::vector<std::string> names) {
  return Data(from_memory(comm, std::move(names), [&] { return borrowed_storage(array); }));
}

Data Data::borrow(MPI_Comm comm, const std::variant<DenseArray, SparseArray>& array, std::vector<std::string> names,
                  const RunSettings& settings) {
  const auto copy = [array] { return std::visit([](const auto& kind) { return borrowed_storage(kind); }, array); };
  Dataset data{mpi_communicator(comm)};
  if (data.comm.size() == 1) data.stream = std::visit([](const auto& kind) { return borrowed_rows(kind); }, array);
  if (data.stream) data.partition = Partition::even(data.comm, data.stream->variables());
  if (!data.stream || !make_plan("open", {.run = settings}, data).streams ||
      (!names.empty() && std::ssize(names) != data.variables()))
    return Data(from_memory(comm, std::move(names), copy));
  data.has_variable_names = !names.empty();
  data.variable_names = std::move(names);
  set_origin(data, {[partition = data.partition, copy] { return OwnColumns{partition, copy()}; }});
  return Data(std::make_shared<Dataset>(std::move(data)));
}

Data Data::described(Description description) const {
  return Data(std::make_shared<Dataset>(with_description(*dataset_, std::move(description))));
}

Data Data::read(MPI_Comm comm, const std::string& path, const ReadOptions& options) {
  return Data(from_files(mpi_communicator(comm), {path}, options, {}, [](const Dataset& /*data*/) { return false; }));
}

Data Data::open(MPI_Comm comm, const std::vector<std::string>& paths, const ReadOptions& options,
                const RunSettings& settings, const Result* like) {
  const Communicator ranks = mpi_communicator(comm);
  const Selection fitted = like != nullptr ? like->source.options.selection : Selection();
  ReadOptions reading = options;
  reading.selection.is_symmetric |= fitted.is_symmetric || settings.preprocessing.covariance;
  const bool repeats_choice = fitted.chooses_variables() && !options.selection.chooses_variables();
  // Another file of the same grid may have other empty cells.
  const bool has_cells =
      like != nullptr && ranks.allreduce_or(!like->variable_names.empty() && CellName::parse(like->variable_names[0]));
  const Names wanted = repeats_choice || has_cells ? gather_names(ranks, like->variable_names) : Names();
  const std::shared_ptr<Dataset> data = from_files(
      ranks, paths, reading, wanted,
      [&](const Dataset& opened) { return make_plan("open", {.run = settings}, opened).streams; }, like);
  if (settings.hold_sample_names) data->sample_names = data->sample_names.whole(ranks);
  if (settings.preprocessing.missing_values.empty() && !reading.selection.is_symmetric) doubt_missing_codes(*data);
  if (repeats_choice) {
    data->source.options.selection.keep_variables = fitted.keep_variables;
    data->source.options.selection.drop_variables = fitted.drop_variables;
  }
  return Data(data);
}

std::shared_ptr<const Dataset> in_storage(const Dataset& data) {
  if (data.storage) return {std::shared_ptr<const Dataset>(), &data};
  const ProfiledStage stage("reading");
  const Stopwatch clock;
  const auto loaded = std::make_shared<Dataset>(read_into_storage(data));
  loaded->source.read_seconds += clock.seconds();
  return loaded;
}

std::vector<std::string> files_named_by(const Selection& selection) {
  Names files;
  for_each_list(selection, [&](const char* /*name*/, const Names& patterns) {
    for (const std::string& pattern : patterns) {
      if (pattern.starts_with('@')) files.push_back(pattern.substr(1));
    }
  });
  return files;
}

std::vector<std::string> files_of_constraints(const FitOptions& options) {
  Names files = files_named_by(Selection{options.require, options.exclude});
  if (!options.groups.empty()) files.push_back(options.groups);
  return files;
}

Names files_of(const Source& source) {
  Names files = files_named_by(source.options.selection);
  files.push_back(source.path);
  if (!source.options.annotations.empty()) files.push_back(source.options.annotations);
  files.insert(files.end(), source.more_paths.begin(), source.more_paths.end());
  return files;
}

Index Data::samples() const { return dataset_->samples(); }
Index Data::variables() const { return dataset_->variables(); }
Index Data::first_variable() const { return dataset_->partition.first(); }
Index Data::own_variables() const { return dataset_->partition.count(); }
bool Data::is_sparse() const {
  return dataset_->storage ? dataset_->storage->is_sparse() : dataset_->stream->is_sparse();
}
bool Data::is_genotypes() const { return dataset_->variants.has_value(); }
const Source& Data::source() const { return dataset_->source; }
const std::string& Data::format() const { return dataset_->format; }
const std::string& Data::dataset() const { return dataset_->path_in_file; }
const std::vector<std::string>& Data::notices() const { return dataset_->notices; }
const std::vector<std::string>& Data::warnings() const { return dataset_->warnings; }

std::string Data::name_of(Index variable) const {
  if (!dataset_->partition.owns(variable)) throw std::out_of_range("the variable belongs to another rank");
  return dataset_->name_of(variable);
}

std::string Data::sample_name(Index sample) const {
  if (sample < 0 || sample >= samples()) throw std::out_of_range("there is no such sample");
  return dataset_->sample_name(sample);
}

std::vector<std::string> Data::names_of(std::span<const Index> variables) const {
  for (const Index variable : variables) {
    if (variable < 0 || variable >= this->variables()) refuse("the data has no variable of index {}", variable);
  }
  return dataset_->names_of(variables);
}

DataSummary Data::summarize() const { return summarize({}); }
DataSummary Data::summarize(const RunSettings& settings) const { return summarize({}, settings); }
DataSummary Data::summarize(const FitOptions& options, const RunSettings& settings) const {
  return summary_of(*dataset_, options, settings);
}

SparseVector largest_entries(const Data& data, const SparseVector& loading, Index count) {
  return count < 1 ? SparseVector() : ranked_top_k(dataset_of(data).comm, loading, std::min(count, data.variables()));
}

}  // namespace spca
