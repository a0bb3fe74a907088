#include "spca/spca.hpp"

#include "api/run_context.hpp"
#include "bounds/certify.hpp"
#include "core/checks.hpp"
#include "core/threads.hpp"
#include "data/dense_storage.hpp"
#include "io/read.hpp"

namespace spca {
namespace {

bool is_mpi_running() {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started != 0 && ended == 0;
}

/// An empty dataset on a duplicate of `comm`, which is freed with it.
std::shared_ptr<Dataset> dataset_on_duplicate(MPI_Comm comm) {
  if (!is_mpi_running()) refuse("call MPI_Init before using spca");
  MPI_Comm duplicate = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &duplicate);
  return {new Dataset{Communicator(duplicate)}, [duplicate](Dataset* data) mutable {
            delete data;
            if (is_mpi_running()) MPI_Comm_free(&duplicate);
          }};
}

Result solve_with(const std::string& command, Result (*solver)(const PreparedData&, const Run&), const Dataset& data,
                  const FitOptions& options, const RunSettings& settings) {
  check_thread_count(settings.execution.threads);
  check_checkpoint_options(data.comm, settings.checkpoint, {});
  RunContext context(command, data, options, settings);
  Result result = solver(context.prepared(), context.run());
  remove_checkpoint(data.comm, settings.checkpoint);
  result.warnings.insert(result.warnings.begin(), data.warnings.begin(), data.warnings.end());
  data.comm.broadcast(result.warnings);
  return result;
}

}  // namespace

Data Data::from_columns(MPI_Comm comm, std::span<const double> values, Index samples, std::vector<std::string> names) {
  const std::shared_ptr<Dataset> data = dataset_on_duplicate(comm);
  const Index fewest = data->comm.min(samples);
  if (data->comm.any(samples < 1 || samples != fewest || std::ssize(values) % samples != 0))
    refuse("every rank must give the same number of samples, at least one, and whole columns");
  const Index columns = std::ssize(values) / samples;
  data->partition = Partition::from_counts(data->comm, columns);
  if (data->partition.total() == 0) refuse("no rank has a column");
  data->has_variable_names = data->comm.any(!names.empty());
  if (data->comm.any(data->has_variable_names && std::ssize(names) != columns))
    refuse("give a name for every column, or none on any rank");
  data->variable_names = std::move(names);
  data->comm.agree([&] {
    const auto storage = std::make_shared<DenseStorage>(ElementType::float64, samples, columns);
    storage->put_columns(values.data(), 0, samples, 0, columns);
    data->storage = storage;
  });
  return Data(data);
}

Data Data::read(MPI_Comm comm, const std::string& path, const ReadOptions& options) {
  const std::shared_ptr<Dataset> data = dataset_on_duplicate(comm);
  *data = read_dataset(data->comm, path, options);
  return Data(data);
}

Index Data::samples() const { return dataset_->samples(); }
Index Data::variables() const { return dataset_->variables(); }
Index Data::first_variable() const { return dataset_->partition.first(); }
Index Data::own_variables() const { return dataset_->partition.count(); }

std::string Data::name_of(Index variable) const {
  if (!dataset_->partition.owns(variable)) throw std::out_of_range("the variable belongs to another rank");
  return dataset_->name_of(variable);
}

Result fit(const Data& data, const FitOptions& options, const RunSettings& settings) {
  return solve_with("fit", certified_fit, *data.dataset_, options, settings);
}

Result path(const Data& data, const FitOptions& options, const RunSettings& settings) {
  return solve_with("path", certified_path, *data.dataset_, options, settings);
}

}  // namespace spca
