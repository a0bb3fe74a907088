#include "analysis/generators.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "core/checks.hpp"
#include "storage/dense_storage.hpp"
#include "storage/footprint.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

enum Stream : Index { kNoise, kFactors, kSupports, kSigns };

}  // namespace

Generator::Generator(Model model) : model_(std::move(model)), random_(model_.seed) {
  const Index count = std::ssize(model_.strengths);
  if (model_.samples < 1 || model_.variables < 1) refuse("`samples` and `variables` must be at least 1");
  if (count > 0 && (model_.cardinality < 1 || model_.cardinality > model_.variables / count)) {
    refuse(
        "{} planted component(s) of {} variables each do not fit in {} variables; change `cardinality` or `components`",
        count, model_.cardinality, model_.variables);
  }
  std::unordered_set<Index> used;
  Index draws = 0;
  for (const double strength : model_.strengths) {
    if (!(strength > 0 && std::isfinite(strength))) refuse("`strength` must be positive, not {}", strength);
    SparseVector& z = planted_.emplace_back();
    while (z.size() < model_.cardinality) {
      const Index variable = random_.stream(kSupports).below(model_.variables, draws++);
      if (used.insert(variable).second) z.indices.push_back(variable);
    }
    std::ranges::sort(z.indices);
    const double weight = 1 / std::sqrt(static_cast<double>(model_.cardinality));
    for (const Index i : z.indices) z.values.push_back(random_.stream(kSigns).uniform(i) < 0.5 ? -weight : weight);
    if (z.values[0] < 0) scale(z.values, -1);
  }
}

void Generator::fill_column(Index variable, std::span<double> out) const {
  const KeyedRandom noise = random_.stream(kNoise).stream(variable);
  for (Index i = 0; i < model_.samples; ++i) out[i] = noise.normal(i);
  for (Index j = 0; j < std::ssize(planted_); ++j) {
    const SparseVector& z = planted_[j];
    const Index place = position_in(z.indices, variable);
    if (place == z.size() || z.indices[place] != variable) continue;
    const KeyedRandom factor = random_.stream(kFactors).stream(j);
    for (Index i = 0; i < model_.samples; ++i)
      out[i] += std::sqrt(model_.strengths[j]) * z.values[place] * factor.normal(i);
  }
}

Dataset Generator::dataset(const Communicator& comm) const {
  const Partition partition = Partition::even(comm, model_.variables);
  auto storage = std::make_shared<DenseStorage>(ElementType::float64, model_.samples, partition.count());
  for (Index j = 0; j < partition.count(); ++j) {
    fill_column(partition.first() + j, {storage->column<double>(j), static_cast<std::size_t>(model_.samples)});
  }
  return {.comm = comm, .partition = partition, .storage = storage};
}

Dataset sparse_noise(const Communicator& comm, const Model& model, double density) {
  if (!(density > 0 && density < 1)) refuse("`density` is a fraction in (0, 1)");
  const double expected =
      std::min(density * static_cast<double>(model.samples) * static_cast<double>(model.variables), 1e18);
  require_room(comm, model.samples, model.variables,
               Footprint::sparse(model.samples, model.variables, static_cast<Index>(expected)));
  const Partition partition = Partition::even(comm, model.variables);
  std::deque<Triplet> entries;
  for (std::int32_t j = 0; j < partition.count(); ++j) {
    const KeyedRandom gaps = KeyedRandom(model.seed).stream(kSupports).stream(partition.first() + j);
    const KeyedRandom values = KeyedRandom(model.seed).stream(kNoise).stream(partition.first() + j);
    double row = -1;
    for (Index draw = 0;; ++draw) {
      row += 1 + std::floor(std::log(gaps.uniform(draw)) / std::log1p(-density));
      if (row >= static_cast<double>(model.samples)) break;
      entries.push_back({static_cast<std::int32_t>(row), j, values.normal(draw)});
    }
  }
  return {.comm = comm,
          .partition = partition,
          .storage = std::make_shared<SparseStorage>(model.samples, partition.count(), std::move(entries))};
}

}  // namespace spca
