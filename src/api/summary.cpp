#include "api/summary.hpp"

#include <cmath>

#include "api/job.hpp"
#include "core/memory.hpp"
#include "options/plan.hpp"
#include "recipe/cleaning.hpp"
#include "recipe/passes.hpp"
#include "run/memory.hpp"
#include "storage/cost_model.hpp"

namespace spca {
namespace {

/// Each file of a stack has a map of its variables.
double bytes_of_inputs(const Dataset& data) {
  constexpr double kPerFile = 30e3;
  constexpr double kPerVariableOfFile = 16;
  return static_cast<double>(data.source.more_paths.size()) *
         (kPerFile + kPerVariableOfFile * static_cast<double>(data.variables()));
}

ValueSummary summarize_stream(const Dataset& data, const ProgressCallback& progress) {
  Vector sums(4);
  Passes{data.comm, data.stream, progress}.add_up(
      "reading the values", sums, [&](const Passes::Share& /*only*/, const SampleRows& rows) {
        const std::span<double> values = rows.values.first(rows.starts.back());
        Index missing = 0;
        Index nonzeros = 0;
        for (double& value : values) {
          missing += std::isnan(value) ? 1 : 0;
          value = std::isnan(value) ? 0 : value;
          nonzeros += value != 0 ? 1 : 0;
        }
        add_scaled(sums, 1,
                   Vector{static_cast<double>(missing), static_cast<double>(nonzeros), quick_sum(values),
                          dot(values, values)});
      });
  return {static_cast<Index>(sums[0]), static_cast<Index>(sums[1]), sums[2], sums[3]};
}

}  // namespace

DataSummary summary_of(const Dataset& given, const FitOptions& options, const RunSettings& settings) {
  const Communicator& comm = given.comm;
  const Index samples = given.samples();
  const Index variables = given.variables();
  const double entries = static_cast<double>(samples) * static_cast<double>(variables);
  const Preprocessing preprocessing = resolved(settings.preprocessing);
  const auto [route, streams] = make_plan("info", {.fit = options, .run = settings}, given);
  // Text that fits in memory is quicker to load than to sort into blocks of samples.
  const bool loads = given.format == "delimited text" && !comm.allreduce_or(32 * entries > available_node_memory());
  const std::shared_ptr<const Dataset> loaded =
      given.storage || loads || cleans(preprocessing) ? in_storage(given) : nullptr;
  const Storage* storage = loaded ? loaded->storage.get() : nullptr;
  const ValueSummary values = loaded ? summarize_values(without_codes(*loaded, preprocessing.missing_values))
                                     : summarize_stream(given, settings.progress);
  const Index listed = values.nonzeros + values.missing;
  const Index bytes = storage != nullptr          ? comm.allreduce_sum(storage->bytes())
                      : given.stream->is_sparse() ? 8 * listed
                                                  : 8 * samples * variables;
  // What this node has free, were the matrix not in it.
  const double node_memory =
      available_node_memory() + static_cast<double>((storage != nullptr ? storage->bytes() : 0) * comm.ranks_on_node());

  const Index kept = std::min(variables, preprocessing.top_variables.value_or(variables));
  Footprint columns{};
  if (given.variants && storage->is_its_own_codes()) {
    columns = Footprint::genotypes(samples, variables);
  } else if (streams || storage == nullptr) {
    // Whole numbers sum to a whole number, and other values hardly ever do.
    const bool is_counts = values.sum == std::floor(values.sum);
    const Index most = std::min(listed, samples * kept);
    columns = Footprint::of(column_form(samples, kept, most, is_counts), samples, kept, most);
  } else {
    columns = storage->is_sparse() ? Footprint::sparse(samples, variables, comm.allreduce_sum(storage->stored_values()))
                                   : Footprint::dense(samples, variables, element_bytes(storage->type()));
  }
  Names warnings;
  // Only the number of the covariates' terms matters here.
  const Index terms = read_design(given,
                                  {.covariates = preprocessing.covariates,
                                   .annotations = preprocessing.annotations,
                                   .categorical = preprocessing.categorical},
                                  warnings)
                          ->size();
  const Footprint footprint = footprint_of_fit({samples, kept, terms, listed, bytes_of_inputs(given),
                                                comm.allreduce_sum(bytes_of_names(given.sample_names.share(comm))),
                                                route, columns, Footprint::tall(variables, kept + terms)},
                                               options, settings);
  const Index stored =
      (storage != nullptr ? storage->is_sparse() : given.stream->is_sparse()) ? listed : samples * variables;
  const Advice advice = route == Route::tall ? advise_tall(listed, kept, footprint, node_memory)
                                             : advise(samples, kept, stored, bytes, footprint, node_memory);
  return {values.missing,
          values.nonzeros,
          values.sum,
          values.sum_of_squares,
          bytes,
          advice.nodes,
          advice.ranks,
          advice.bytes_per_rank,
          advice.seconds_per_pass,
          route};
}

}  // namespace spca
