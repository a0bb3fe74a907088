#include "analysis/generators.hpp"
#include "core/checks.hpp"
#include "io/results/data_file.hpp"
#include "options/plan.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "spca/files.hpp"

namespace spca {
namespace {

Model model_of(const GenerateOptions& options) {
  if (options.model != "gaussian" && options.model != "planted" && options.model != "sparse")
    refuse("there is no model '{}'; choose gaussian, planted or sparse", options.model);
  Settings settings;
  settings.generate = options;
  check_request("generate", settings);
  if (options.density && options.model != "sparse") refuse("`density` belongs to the sparse model; leave it out");
  Model model{.samples = options.samples, .variables = options.variables, .seed = options.seed};
  if (options.model != "planted") {
    if (options.cardinality || options.components || !options.strength.empty())
      refuse("each of `cardinality`, `components` and `strength` belongs to the planted model; leave it out");
    return model;
  }
  model.strengths = options.strength;
  const Index count = options.components.value_or(std::max<Index>(std::ssize(model.strengths), 1));
  model.cardinality = options.cardinality.value_or(std::clamp<Index>(model.variables / count, 1, 10));
  if (model.strengths.size() == 1) model.strengths.resize(count, model.strengths[0]);
  if (model.strengths.empty()) {
    for (Index j = count; j > 0; --j) model.strengths.push_back(static_cast<double>(4 * j * model.cardinality));
  }
  if (std::ssize(model.strengths) != count)
    refuse("`strength` needs one value, or one for each of {} components", count);
  return model;
}

}  // namespace

std::vector<SparseVector> generate(MPI_Comm comm, const GenerateOptions& options, const std::string& output,
                                   const ProgressCallback& progress) {
  const Communicator ranks = mpi_communicator(comm);
  const Model model = model_of(options);
  const Generator generator(model);
  check_output(ranks, output, {});
  const Partition partition = Partition::even(ranks, model.variables);

  OutputFile file(ranks, output, kDataFormat);
  Names names;
  for (const Index variable : index_range(partition.count(), partition.first()))
    names.push_back(fmt::format("v{}", variable));
  file.put_names(names, {});
  if (!model.strengths.empty()) {
    file.put_sparse_rows("true_loadings",
                         ranks.is_root() ? generator.planted() : std::vector<SparseVector>(model.strengths.size()),
                         model.variables);
    file.on_root([&](h5::Writer& writer) { writer.put("true_strengths", model.strengths); });
  }
  if (options.model == "sparse") {
    put_dataset(file, sparse_noise(ranks, model, options.density.value_or(0.01)));
  } else {
    file.put_dense("X", options.float32 ? ElementType::float32 : ElementType::float64, model.samples, partition,
                   [&](Index variable, std::span<double> out) {
                     generator.fill_column(variable, out);
                     if (progress && ranks.is_root())
                       progress({"generating", static_cast<double>(variable) / static_cast<double>(partition.count())});
                   });
  }
  file.commit();
  return generator.planted();
}

}  // namespace spca
