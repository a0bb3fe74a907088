#include "recipe/clipping.hpp"

#include "storage/dense_storage.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

std::shared_ptr<const Storage> clipped_sparse(const Storage& storage, const Recipe& recipe) {
  std::deque<Triplet> entries;
  for (std::int32_t j = 0; j < storage.columns(); ++j) {
    const Limits limits = limits_of(recipe, j);
    SparseVector column = storage.stored(j);
    if (limits.hold(0) != 0) {
      column = {index_range(storage.rows()), Vector(storage.rows())};
      storage.decode(j, 0, column.values.data());
    }
    for (Index i = 0; i < column.size(); ++i)
      entries.push_back({static_cast<std::int32_t>(column.indices[i]), j, limits.hold(column.values[i])});
  }
  return std::make_shared<SparseStorage>(storage.rows(), storage.columns(), std::move(entries));
}

}  // namespace

Limits limits_of(const Recipe& recipe, Index place) {
  if (!recipe.preprocessing.clip) return {};
  const double reach = *recipe.preprocessing.clip * recipe.scales[place];
  return {recipe.clip_centers[place] - reach, recipe.clip_centers[place] + reach};
}

std::shared_ptr<const Storage> clipped(const Storage& storage, const Recipe& recipe) {
  if (storage.is_sparse()) return clipped_sparse(storage, recipe);
  const auto copy = std::make_shared<DenseStorage>(ElementType::float64, storage.rows(), storage.columns());
  for (Index j = 0; j < storage.columns(); ++j) {
    const Limits limits = limits_of(recipe, j);
    storage.decode(j, 0, copy->column<double>(j));
    for (double& value : std::span(copy->column<double>(j), storage.rows())) value = limits.hold(value);
  }
  return copy;
}

}  // namespace spca
