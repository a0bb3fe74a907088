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
          "  mpirun -n 8 spca fit raw.h5ad --counts -k 20 -m 10 --certify -o cells.h5\n"
          "  spca fit raw.h5ad --counts --panel -k 50 -o panel.h5\n"
          "  spca fit cohort.bed --maf 0.01 --prune 0.2 --scale-by allele-frequency -k 100 -m 4 -o markers.h5\n"
          "  spca fit proteinGroups.txt --missing-values 0 --log2 --missing half-min -k 20 -m 2 -o proteins.h5\n"
          "  spca fit field.nc --area-weights --anomalies -k 150 -m 4 -o field.h5\n"
          "  spca fit table.csv --scale -k auto -m 3 -o table.h5\n",
          run_fit,
          kManyInputs,
          "output cardinality components scale counts missing covariates samples-in dataset certify panel stability"};
}

}  // namespace spca::cli
