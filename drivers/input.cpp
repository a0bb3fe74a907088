#include "input.hpp"

#include <filesystem>
#include "spca/process.hpp"
#include "world.hpp"

namespace spca::cli {

void announce_dataset(const Invocation& call, const std::string& dataset, const std::string& file) {
  if (!dataset.empty()) call.console.notice(fmt::format("read '{}' in {}", dataset, file));
}

Data read_input(const Invocation& call) {
  RunSettings in_memory;
  in_memory.execution.route = Route::columns;
  return open_input(call, call.settings().reading, in_memory);
}

Data open_input(const Invocation& call, const ReadOptions& options, const RunSettings& settings, const Result* like) {
  Data data = Data::open(MPI_COMM_WORLD, call.arguments.positional(), options, settings, like);
  announce_dataset(call, data.dataset(), call.arguments.positional()[0]);
  for (const std::string& notice : data.notices()) call.console.notice(with_flags(notice));
  call.console.warn(data.warnings());
  call.console.detail(fmt::format("read {} samples x {} variables ({}) in {:.2f} s; {} rank(s), {} kernels",
                                  data.samples(), data.variables(), data.format(), data.source().read_seconds,
                                  rank_count(), process::active_instruction_set()));
  return data;
}

Missing missing_policy(const Invocation& call, const Data& data) {
  return data.is_genotypes() && !call.arguments.has("missing") ? Missing::mean
                                                               : call.settings().run.preprocessing.missing;
}

Names after_reading(const Data& data, const Names& warnings) {
  return {warnings.begin() + std::ssize(data.warnings()), warnings.end()};
}

Names input_files(const Arguments& arguments) {
  Names files = arguments.positional();
  for (const char* option : {"result", "config", "gene-sets", "data", "annotations"}) {
    if (arguments.has(option)) files.push_back(arguments.required(option));
  }
  std::ranges::copy(files_named_by(arguments.settings().reading.selection), std::back_inserter(files));
  std::ranges::copy(files_of_constraints(arguments.settings().fit), std::back_inserter(files));
  return files;
}

std::string checked_output(const Invocation& call, const std::string& option) {
  std::string path = call.arguments.required(option);
  check_output(MPI_COMM_WORLD, path, input_files(call.arguments));
  return path;
}

void warn_if_named_as_table(const Invocation& call, const std::string& output) {
  const std::string ending = std::filesystem::path(output).extension();
  if (ending != ".csv" && ending != ".tsv" && ending != ".txt") return;
  call.console.warn({fmt::format(
      "{0} is an HDF5 file, whatever its name; for a table, follow this with spca export {0} --scores FILE", output)});
}

std::string optional_output(const Invocation& call, const std::string& option) {
  return call.arguments.has(option) ? checked_output(call, option) : "";
}

}  // namespace spca::cli
