#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "input.hpp"

namespace spca::cli {
namespace {

void run_info(const Invocation& call) {
  constexpr Index kNamesShown = 5;
  check_settings(call.settings(), call.command);
  RunSettings run = call.settings().run;
  run.progress = call.console.progress_callback();
  const Data data = open_input(call, call.settings().reading, run);
  const double opened = call.console.seconds();
  const DataSummary values = data.summarize(call.settings().fit, run);
  const bool is_tall = values.route == Route::tall;
  std::vector<Index> first_variables(std::min(kNamesShown, data.variables()));
  std::iota(first_variables.begin(), first_variables.end(), 0);
  const Names variables = data.names_of(first_variables);
  Names samples;
  for (Index i = 0; i < std::min(kNamesShown, data.samples()); ++i) samples.push_back(data.sample_name(i));
  const double megabytes = std::ceil(values.memory_per_rank_bytes / 1e6);

  const Json json{{"format", data.format()},
                  {"dataset", data.dataset().empty() ? Json() : Json(data.dataset())},
                  {"samples", data.samples()},
                  {"variables", data.variables()},
                  {"missing", values.missing},
                  {"nonzeros", values.nonzeros},
                  {"sum", values.sum},
                  {"sum_of_squares", values.sum_of_squares},
                  {"variable_names", variables},
                  {"sample_names", samples},
                  {"matrix_bytes", values.matrix_bytes},
                  {"sparse", data.is_sparse()},
                  {"read_seconds", data.source().read_seconds + (is_tall ? call.console.seconds() - opened : 0)},
                  {"route", is_tall ? "tall" : "columns"},
                  {"suggested_nodes", values.suggested_nodes},
                  {"suggested_ranks", values.suggested_ranks},
                  {"memory_per_rank_bytes", values.memory_per_rank_bytes},
                  {"projected_seconds_per_pass", values.projected_seconds_per_pass}};
  const std::string memory = is_tall ? "the samples are streamed from the file, and only their covariance is held"
                                     : fmt::format("{:.1f} MB for the matrix, shared among the ranks",
                                                   static_cast<double>(values.matrix_bytes) / 1e6);
  const auto listed = [](const Names& names) { return printable(fmt::format("{}", fmt::join(names, ", "))); };
  call.console.summary(
      json,
      fmt::format("format     {}\nsamples    {} ({})\nvariables  {} ({})\nnon-zeros  {}\nmissing    {}\n"
                  "sum        {:.10g}\nmemory     {}\n"
                  "suggested  sbatch --ntasks={} --mem-per-cpu={:.0f}M, on at least {} node(s) like this one\n"
                  "projected  {:.2g} s for a pass over the matrix{}\n",
                  data.format(), data.samples(), listed(samples), data.variables(), listed(variables), values.nonzeros,
                  values.missing, values.sum, memory, values.suggested_ranks, megabytes, values.suggested_nodes,
                  values.projected_seconds_per_pass, is_tall ? "" : ", before screening"));
}

}  // namespace

Command info_command() {
  return {"info",
          "Show what is read from a file, and the memory that a run needs",
          "INPUT...",
          "  spca info genes.h5\n  spca info genes.h5 --samples-in columns --json\n"
          "  spca info raw.h5ad --counts -m 10 --stability 50 --certify\n",
          run_info,
          kManyInputs};
}

}  // namespace spca::cli
