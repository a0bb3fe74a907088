#include "result_summary.hpp"
#include "solving.hpp"

namespace spca::cli {
namespace {

void run_path(const Invocation& call) {
  call.arguments.required("max-cardinality");
  const auto [data, result] = solve_and_save(call, path);
  print_path(call, data, result);
}

}  // namespace

Command path_command() {
  return {"path",
          "Trace the first component's variance against its cardinality",
          "INPUT... -o PATH.h5 --max-cardinality K",
          "  mpirun -n 4 spca path genes.h5 --max-cardinality 100 -o path.h5\n"
          "  spca path genes.h5 --max-cardinality 500 --method greedy -o path.h5\n",
          run_path,
          kManyInputs};
}

}  // namespace spca::cli
