#include "matrix/narrowing.hpp"

#include "recipe/filters.hpp"
#include "recipe/missing.hpp"
#include "recipe/pruning.hpp"

namespace spca {

Dataset with_columns(const Dataset& data, IndexSpan columns) {
  Dataset part{.comm = data.comm,
               .partition = Partition::from_counts(data.comm, std::ssize(columns)),
               .has_variable_names = true,
               .sample_names = data.sample_names};
  data.comm.agree([&] {
    part.storage = std::ssize(columns) == data.partition.count() ? data.storage : data.storage->with_columns(columns);
  });
  for (const Index j : columns) part.variable_names.push_back(data.name_of(data.partition.first() + j));
  return part;
}

Narrowed narrow_by_recipe(const Dataset& data, const Preprocessing& preprocessing, Values weights, bool filters,
                          Vector& means, const ProgressCallback& progress, Journal* journal) {
  Indices columns =
      filters ? filtered_columns(data, preprocessing, weights, means) : index_range(data.partition.count());
  if (filters && preprocessing.top_variables &&
      *preprocessing.top_variables < data.comm.allreduce_sum(std::ssize(columns)))
    columns = select(columns, top_columns(with_columns(data, columns), preprocessing, weights));
  if (!preprocessing.prune.empty()) {
    const Names chromosomes = data.variants ? select(data.variants->chromosomes, columns) : Names();
    Dataset filled = with_columns(data, columns);
    filled.storage = checked_moments(filled, preprocessing.missing).storage;
    columns = select(columns, pruned_columns(filled, chromosomes, preprocessing.prune[0],
                                             static_cast<Index>(preprocessing.prune[1]), progress, journal));
  }
  return {with_columns(data, columns), columns};
}

}  // namespace spca
