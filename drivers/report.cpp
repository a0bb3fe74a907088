#include <filesystem>
#include <nlohmann/json.hpp>

#include "analysis/dense_pca.hpp"
#include "core/checks.hpp"
#include "input.hpp"
#include "io/annotation.hpp"
#include "io/atomic_file.hpp"
#include "io/read.hpp"
#include "report/page.hpp"

namespace spca::cli {
namespace {

/// The data of the result: that which --data names, or else the input that it records.
Source source_of(const Invocation& call) {
  Source source;
  call.comm.agree([&] { source = stored_source(open_spca_file(call.arguments.positional()[0], kResultFormat)); });
  source.path = call.arguments.text("data").value_or(source.path);
  return source;
}

Vector dense_shares_of(const Invocation& call, const Source& source) {
  const std::string& path = call.arguments.positional()[0];
  Preprocessing preprocessing = stored_preprocessing(call.comm, path);
  preprocessing.missing = Missing::mean;
  const PreparedData data = prepare(read_and_announce(call, source.path, source.options), preprocessing);
  Index count = 0;
  call.comm.agree([&] {
    const StoredResult result(path, kResultFormat);
    const double total = data.variance(data.matrix.sum_of_squares());
    // A stored total may count an indefinite covariance's negative eigenvalues, or not.
    const double excess = total - sum(result.root().numeric_attribute("total_variance"));
    const double negative = total - data.variance(data.sum_of_squares());
    if (result.variables() != data.matrix.variables() ||
        std::min(std::abs(excess), std::abs(excess - negative)) > 1e-9 * total) {
      refuse("{} is not the data that {} was fitted to", source.path, path);
    }
    count = result.rows();
  });
  return dense_variance_shares(data, count);
}

/// Data that has moved or changed since the fit costs only the comparison.
Vector dense_shares_if_possible(const Invocation& call, const Source& source) {
  if (call.arguments.flag("no-dense-pca")) return {};
  try {
    return dense_shares_of(call, source);
  } catch (const InputError& error) {
    if (call.arguments.has("data")) throw;
    call.console.warn({fmt::format("dense PCA is left out; name the data with --data ({})", error.what())});
    return {};
  }
}

void run_report(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("annotations") && !arguments.has("color-by")) refuse("--annotations needs --color-by");
  const std::string output = checked_output(call);
  const Source source = source_of(call);
  check_output(call.comm, output, {source.path});

  std::unique_ptr<report::Contents> contents;
  call.comm.agree_on_root([&] {
    contents = std::make_unique<report::Contents>(report::Contents{{arguments.positional()[0], kResultFormat}});
    contents->title = arguments.text("title").value_or("");
    if (arguments.positional().size() > 1) contents->path.emplace(arguments.positional()[1], kPathFormat);
    if (const std::optional<std::string> name = arguments.text("color-by")) {
      const std::string file = arguments.text("annotations").value_or(source.path);
      Names warnings;
      const StoredResult& result = contents->result;
      const Names samples = result.root().has("sample_names") ? result.sample_names() : Names();
      contents->coloring = report::color_by(*name, read_annotation(file, *name, result.samples(), samples, warnings));
      call.console.warn(warnings);
    }
  });
  const Vector dense_shares = dense_shares_if_possible(call, source);
  call.comm.agree_on_root([&] {
    contents->dense_shares = dense_shares;
    write_whole(output, report::page(*contents));
  });
  call.console.summary({{"output", output}, {"dense_variance_ratio", dense_shares}},
                       fmt::format("The report is in {}\n", printable(output)));
}

}  // namespace

Command report_command() {
  return {"report",
          "Draw a result as one HTML page that needs no network",
          "RESULT.h5 [PATH.h5] -o REPORT.html",
          "  spca report result.h5 -o report.html\n"
          "  spca report result.h5 path.h5 --color-by cell_type -o report.html\n",
          {{"output,o", "REPORT.html", "Where the page goes"},
           {"color-by", "NAME", "Colour the samples by this annotation"},
           {"annotations", "FILE", "A table, or an h5ad, loom or HDF5 file, that has it (default: the data)"},
           {"data", "INPUT", "The result's data, if it has moved; dense PCA is computed from it"},
           {"no-dense-pca", nullptr, "Leave dense PCA out, and do not read the matrix"},
           {"title", "TEXT", "The page's heading"}},
          run_report,
          1};
}

}  // namespace spca::cli
