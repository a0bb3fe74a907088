#include "api/data.hpp"

#include <filesystem>

#include "core/checks.hpp"
#include "core/memory.hpp"
#include "core/stopwatch.hpp"
#include "io/arrays/cell_name.hpp"
#include "io/formats/read.hpp"
#include "io/results/stored_result.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "parallel/top_k.hpp"
#include "storage/borrowed.hpp"
#include "storage/cost_model.hpp"
#include "storage/dense_storage.hpp"

namespace spca {
namespace {

std::shared_ptr<const Dataset> from_memory(MPI_Comm comm, Names names,
                                           const std::function<std::shared_ptr<const Storage>()>& make_storage) {
  const auto data = std::make_shared<Dataset>(Dataset{mpi_communicator(comm)});
  data->comm.agree([&] { data->storage = make_storage(); });
  if (data->comm.any(data->samples() != data->comm.min(data->samples())))
    refuse("every rank must give the same number of samples");
  const Index columns = data->storage->columns();
  data->partition = Partition::from_counts(data->comm, columns);
  if (data->partition.total() == 0) refuse("no rank has a column");
  data->has_variable_names = data->comm.any(!names.empty());
  if (data->comm.any(data->has_variable_names && std::ssize(names) != columns))
    refuse("give a name for every column, or none on any rank");
  data->variable_names = std::move(names);
  return data;
}

std::shared_ptr<Dataset> from_file(const Communicator& comm, const std::string& path, ReadOptions options,
                                   const Names& wanted_variables) {
  const Stopwatch clock;
  auto data = std::make_shared<Dataset>(read_dataset(comm, path, options, wanted_variables));
  // What a result records must hold in any working folder.
  std::error_code ignored;
  for_each_list(options.selection, [&](const char* /*name*/, Names& patterns) {
    for (std::string& pattern : patterns) {
      if (pattern.starts_with('@')) pattern = '@' + std::filesystem::absolute(pattern.substr(1), ignored).string();
    }
  });
  data->source = {std::filesystem::absolute(path, ignored), options, clock.seconds()};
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

Data Data::read(MPI_Comm comm, const std::string& path, const ReadOptions& options) {
  return Data(from_file(mpi_communicator(comm), path, options, {}));
}

Data Data::read_like(MPI_Comm comm, const std::string& path, const Result& result, const ReadOptions& options) {
  const Communicator ranks = mpi_communicator(comm);
  const Selection& fitted = result.source.options.selection;
  ReadOptions like = options;
  like.selection.is_symmetric |= fitted.is_symmetric;
  const bool repeats_choice = fitted.chooses_variables() && !options.selection.chooses_variables();
  // Another file of the same grid may have other empty cells.
  const bool has_cells = ranks.any(!result.variable_names.empty() && CellName::parse(result.variable_names[0]));
  if (!repeats_choice && !has_cells) return Data(from_file(ranks, path, like, {}));
  Names wanted;
  ranks.collect(result.variable_names,
                [&](const Names& names) { wanted.insert(wanted.end(), names.begin(), names.end()); });
  const std::shared_ptr<Dataset> data = from_file(ranks, path, like, wanted);
  if (!repeats_choice) return Data(data);
  data->source.options.selection.keep_variables = fitted.keep_variables;
  data->source.options.selection.drop_variables = fitted.drop_variables;
  return Data(data);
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

Names files_of(const Source& source) {
  Names files = files_named_by(source.options.selection);
  files.push_back(source.path);
  return files;
}

Index Data::samples() const { return dataset_->samples(); }
Index Data::variables() const { return dataset_->variables(); }
Index Data::first_variable() const { return dataset_->partition.first(); }
Index Data::own_variables() const { return dataset_->partition.count(); }
bool Data::is_sparse() const { return dataset_->storage->is_sparse(); }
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

DataSummary Data::summarize() const {
  const Communicator& comm = dataset_->comm;
  const Storage& storage = *dataset_->storage;
  const ValueSummary values = summarize_values(*dataset_);
  const Index bytes = comm.sum(storage.bytes());
  const Footprint footprint = is_sparse() ? Footprint::sparse(samples(), variables(), comm.sum(storage.stored_values()))
                                          : Footprint::dense(samples(), variables(), element_bytes(storage.type()));
  // What this node has free, were the matrix not in it.
  const double node_memory = available_node_memory() + static_cast<double>(storage.bytes() * comm.ranks_on_node());
  const Advice advice = advise(samples(), variables(), bytes, footprint, node_memory);
  return {values.missing,
          values.nonzeros,
          values.sum,
          values.sum_of_squares,
          bytes,
          advice.nodes,
          advice.ranks,
          advice.bytes_per_rank,
          advice.seconds_per_pass};
}

SparseVector largest_entries(const Data& data, const SparseVector& loading, Index count) {
  return count < 1 ? SparseVector() : ranked_top_k(dataset_of(data).comm, loading, std::min(count, data.variables()));
}

}  // namespace spca
