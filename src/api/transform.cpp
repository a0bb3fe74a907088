#include "analysis/transform.hpp"

#include "api/data.hpp"
#include "api/matching.hpp"
#include "core/checks.hpp"
#include "io/results/output_file.hpp"

namespace spca {

Scores transform(const Data& data, const Result& result, const TransformOptions& options) {
  const Dataset& dataset = dataset_of(data);
  if (options.reconstruct && options.output.empty()) refuse("`reconstruct` needs `output`, the file where it goes");
  if (!options.output.empty()) check_output(dataset.comm, options.output, files_of(dataset.source));
  const MatchedResult matched = match_result(result, dataset);
  const PreparedData prepared = prepare_like(dataset, matched.standardization, options.missing);
  const Matrix scores = scores_of(prepared, matched.loadings);

  if (!options.output.empty()) {
    OutputFile file(dataset.comm, options.output, "spca-scores");
    file.on_root([&](h5::Writer& writer) {
      writer.attribute("command", options.command);
      writer.put("scores", scores);
    });
    file.put_names(dataset.variable_names, dataset.sample_names);
    if (options.reconstruct) {
      file.put_dense("reconstruction", ElementType::float64, dataset.samples(), dataset.partition,
                     [estimate = Reconstruction(prepared, matched.loadings, scores)](
                         Index variable, std::span<double> out) { estimate.fill_column(variable, out); });
    }
    file.commit();
  }
  Scores answer{{}, dataset.warnings};
  std::ranges::copy(prepared.warnings, std::back_inserter(answer.warnings));
  for (Index j = 0; j < scores.columns(); ++j) answer.by_component.push_back(to_vector(scores.column(j)));
  return answer;
}

}  // namespace spca
