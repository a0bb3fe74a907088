#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "input.hpp"

namespace spca::cli {
namespace {

void run_report(const Invocation& call) {
  const Names& files = call.arguments.positional();
  ReportOptions options = call.settings().report;
  if (files.size() > 1) options.path_file = files[1];
  if (files.size() > 2) options.scores_file = files[2];
  const std::string output = checked_output(call);
  const ReportSummary summary = report(MPI_COMM_WORLD, files[0], output, options);
  announce_dataset(call, summary.dataset, summary.data);
  call.console.warn(summary.warnings);
  call.console.summary({{"output", output}, {"dense_variance_ratio", summary.dense_variance_ratio}},
                       fmt::format("The report is in {}\n", printable(output)));
}

}  // namespace

Command report_command() {
  return {"report",
          "Draw a result as one HTML page that needs no network",
          "RESULT.h5 [PATH.h5] [SCORES.h5] -o REPORT.html",
          "  spca report result.h5 -o report.html\n"
          "  spca report result.h5 path.h5 --color-by cell_type -o report.html\n"
          "  spca report result.h5 new_scores.h5 -o report.html\n",
          run_report,
          2};
}

}  // namespace spca::cli
