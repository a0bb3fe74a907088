#include "analysis/linkage.hpp"

#include <fmt/format.h>

#include <tuple>

namespace spca {
namespace {

/// The longest blocks of linkage in humans, such as the MHC, are about this many bases long.
constexpr Index kShortStretch = 10'000'000;
/// Of the squared loadings.
constexpr double kMostWeight = 0.8;
constexpr Index kMostCheckedVariants = 100'000;

/// Where the component lies, if most of its weight is within a short stretch.
std::optional<std::string> stretch_of(const Dataset& data, const SparseVector& loading) {
  Indices own = loading.indices;
  for (Index& variable : own) variable -= data.partition.first();
  const Names chromosomes = data.comm.allgatherv(select(data.variants->chromosomes, own));
  const Indices positions = data.comm.allgatherv(select(data.variants->positions, own));
  const Vector values = data.comm.allgatherv(loading.values);
  Indices order = index_range(std::ssize(values));
  std::ranges::sort(order, {}, [&](Index i) { return std::tie(chromosomes[i], positions[i]); });
  std::optional<std::string> stretch;
  double most = kMostWeight;
  double weight = 0;
  for (auto first = order.begin(), last = first; last != order.end(); ++last) {
    weight += square(values[*last]);
    for (; chromosomes[*first] != chromosomes[*last] || positions[*last] - positions[*first] > kShortStretch; ++first)
      weight -= square(values[*first]);
    // plink gives 0 for a place that is unknown.
    if (weight <= most || first == last || chromosomes[*last] == "0" || positions[*last] == 0) continue;
    most = weight;
    stretch = fmt::format("{}:{}-{}", chromosomes[*last], positions[*first], positions[*last]);
  }
  return stretch;
}

}  // namespace

Names linkage_warnings(const Dataset& data, const Result& result) {
  Names found;
  for (std::size_t j = 0; j < result.components.size(); ++j) {
    const Component& component = result.components[j];
    if (component.cardinality > kMostCheckedVariants || component.cardinality == data.variables()) continue;
    if (const auto stretch = stretch_of(data, component.loading))
      found.push_back(fmt::format("{} ({})", j + 1, *stretch));
  }
  if (found.empty()) return {};
  return {fmt::format(
      "component(s) {} lie within a short stretch of one chromosome, which shows linkage and not ancestry; {}",
      first_few(found, 10),
      result.recipe.preprocessing.prune.empty() ? "add `prune=0.2`" : "give `prune` a lower limit or a wider window")};
}

}  // namespace spca
