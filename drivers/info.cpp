#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/memory.hpp"
#include "data/cost_model.hpp"
#include "input.hpp"

namespace spca::cli {
namespace {

constexpr Index kNamesShown = 5;

Advice advice_for(const Dataset& data, Index bytes) {
  const Storage& storage = *data.storage;
  const Footprint footprint =
      storage.is_sparse() ? Footprint::sparse(data.samples(), data.variables(), data.comm.sum(storage.stored_values()))
                          : Footprint::dense(data.samples(), data.variables(), element_bytes(storage.type()));
  // What this node has free, were the matrix not in it.
  const double node_memory = available_node_memory() + static_cast<double>(storage.bytes() * data.comm.ranks_on_node());
  return advise(data.samples(), data.variables(), bytes, footprint, node_memory);
}

void run_info(const Invocation& call) {
  const Dataset data = read_input(call);
  const ValueSummary values = summarize_values(data);
  const Index bytes = call.comm.sum(data.storage->bytes());
  const Names variables = data.names_of(index_range(std::min(kNamesShown, data.variables())));
  Names samples;
  for (Index i = 0; i < std::min(kNamesShown, data.samples()); ++i) samples.push_back(data.sample_name(i));

  const Advice advice = advice_for(data, bytes);
  const double megabytes = std::ceil(advice.bytes_per_rank / 1e6);

  const Json json{{"format", data.format},
                  {"dataset", data.path_in_file.empty() ? Json() : Json(data.path_in_file)},
                  {"samples", data.samples()},
                  {"variables", data.variables()},
                  {"missing", values.missing},
                  {"nonzeros", values.nonzeros},
                  {"sum", values.sum},
                  {"sum_of_squares", values.sum_of_squares},
                  {"variable_names", variables},
                  {"sample_names", samples},
                  {"matrix_bytes", bytes},
                  {"sparse", data.storage->is_sparse()},
                  {"suggested_nodes", advice.nodes},
                  {"suggested_ranks", advice.ranks},
                  {"memory_per_rank_bytes", advice.bytes_per_rank},
                  {"projected_seconds_per_pass", advice.seconds_per_pass}};
  const auto listed = [](const Names& names) { return printable(fmt::format("{}", fmt::join(names, ", "))); };
  call.console.summary(
      json, fmt::format("format     {}\nsamples    {} ({})\nvariables  {} ({})\nnon-zeros  {}\nmissing    {}\n"
                        "sum        {:.10g}\nmemory     {:.1f} MB for the matrix, shared among the ranks\n"
                        "suggested  sbatch --ntasks={} --mem-per-cpu={:.0f}M, on at least {} node(s) like this one\n"
                        "projected  {:.2g} s for a pass over the matrix, before screening\n",
                        data.format, data.samples(), listed(samples), data.variables(), listed(variables),
                        values.nonzeros, values.missing, values.sum, static_cast<double>(bytes) / 1e6, advice.ranks,
                        megabytes, advice.nodes, advice.seconds_per_pass));
}

}  // namespace

Command info_command() {
  return {"info",
          "Show what is read from a file, and the memory that a run needs",
          "INPUT",
          "  spca info genes.h5\n  spca info genes.h5 --samples-in columns --json\n",
          reading_options(),
          run_info};
}

}  // namespace spca::cli
