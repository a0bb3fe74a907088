#include "result_summary.hpp"
#include "solving.hpp"

namespace spca::cli {
namespace {

void run_fit(const Invocation& call) {
  const auto [data, result] = solve_and_save(call, fit);
  print_result(call, data, result);
}

}  // namespace

Command fit_command() {
  return {"fit",
          "Find sparse components",
          "INPUT... -o RESULT.h5 (-k K | --gamma G | --variance-target R) [-m M]",
          "  spca fit raw.h5ad --counts -k 20 -m 10 --certify -o result.h5\n"
          "  spca fit raw.h5ad --counts --panel -k 50 --certify -o panel.h5\n"
          "  mpirun -n 4 spca fit genes.h5 -k 20 -m 5 -o result.h5\n"
          "  mpirun -n 4 spca fit genes.h5 -k 10 --certify -o result.h5\n"
          "  spca fit genes.h5 --scale --gamma 0.1 --penalty l1 -o result.h5\n",
          run_fit,
          kManyInputs};
}

}  // namespace spca::cli
