#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "data/missing.hpp"
#include "input.hpp"
#include "io/data_file.hpp"

namespace spca::cli {
namespace {

void run_convert(const Invocation& call) {
  const std::string output = checked_output(call);
  Dataset data = read_input(call);
  if (call.arguments.has("missing")) {
    const ColumnMoments moments = checked_moments(data, parse_missing(call.arguments));
    call.console.warn(moments.warnings);
    data.storage = moments.storage;
  }
  OutputFile file(call.comm, output, kDataFormat);
  put_dataset(file, data);
  file.commit();
  const bool sparse = data.storage->is_sparse();
  call.console.summary(
      {{"samples", data.samples()}, {"variables", data.variables()}, {"sparse", sparse}, {"output", output}},
      fmt::format("{} samples x {} variables, {}, are in {}\n", data.samples(), data.variables(),
                  sparse ? "sparse" : "dense", printable(output)));
}

}  // namespace

Command convert_command() {
  return {
      "convert",
      "Write any input as HDF5 that loads in parallel",
      "INPUT -o DATA.h5",
      "  spca convert counts.csv --samples-in columns -o counts.h5\n  spca convert filtered_feature_bc_matrix -o "
      "cells.h5\n",
      Options{{"output,o", "DATA.h5", "Where the data goes; missing values stay as NaN unless --missing is given"}} +
          reading_options(),
      run_convert};
}

}  // namespace spca::cli
