#include "recipe/cleaning.hpp"

#include <cmath>

#include "core/checks.hpp"
#include "storage/dense_storage.hpp"
#include "storage/footprint.hpp"
#include "storage/sparse_storage.hpp"

namespace spca {
namespace {

/// A copy that holds change(value, sample, column). It stays sparse if that keeps zeros as they are.
template <class Change>
Dataset with_changed_values(Dataset data, bool keeps_zeros, const Change& change) {
  const std::shared_ptr<const Storage> old = data.storage;
  if (old->is_sparse() && keeps_zeros) {
    data.comm.agree([&] {
      std::deque<Triplet> entries;
      for (std::int32_t j = 0; j < old->columns(); ++j) {
        const SparseVector column = old->stored(j);
        for (Index i = 0; i < column.size(); ++i)
          entries.push_back(
              {static_cast<std::int32_t>(column.indices[i]), j, change(column.values[i], column.indices[i], j)});
      }
      data.storage = std::make_shared<SparseStorage>(old->rows(), old->columns(), std::move(entries));
    });
    return data;
  }
  require_room(data.comm, data.samples(), data.variables(),
               Footprint::dense(data.samples(), data.variables(), sizeof(double)));
  data.comm.agree([&] {
    const auto copy = std::make_shared<DenseStorage>(ElementType::float64, old->rows(), old->columns());
    for (Index j = 0; j < old->columns(); ++j) {
      auto* const column = copy->column<double>(j);
      old->decode(j, 0, column);
      for (Index i = 0; i < old->rows(); ++i) column[i] = change(column[i], i, j);
    }
    data.storage = copy;
  });
  return data;
}

}  // namespace

Dataset without_codes(Dataset data, Values codes) {
  if (codes.empty()) return data;
  // A file of floats holds a code such as −999.9 to fewer digits.
  Vector forms = to_vector(codes);
  for (const double code : codes) forms.push_back(static_cast<float>(code) != 0 ? static_cast<float>(code) : code);
  return with_changed_values(std::move(data), std::ranges::count(codes, 0.0) == 0,
                             [&](double value, Index /*sample*/, Index /*column*/) {
                               return std::ranges::count(forms, value) > 0 ? NAN : value;
                             });
}

Dataset with_binary_logarithms(const Dataset& data) {
  return with_changed_values(data, false, [&](double value, Index sample, Index column) {
    if (!(value <= 0)) return std::log2(value);
    refuse("`log2` needs positive values, and sample {} of variable {} is {:g}; {}", data.sample_name(sample),
           data.name_of(data.partition.first() + column), value,
           value == 0 ? "if that means missing add `missing_values=0`, and for counts use `log1p`"
                      : "if the values are logarithms already, leave it out");
  });
}

Vector gaps_by_sample(const Dataset& data, IndexSpan own) {
  Vector gaps(data.samples());
  for (const Index j : own) {
    const SparseVector column = data.storage->stored(j);
    for (Index i = 0; i < column.size(); ++i) gaps[column.indices[i]] += std::isnan(column.values[i]) ? 1 : 0;
  }
  data.comm.allreduce_sum(gaps);
  return gaps;
}

}  // namespace spca
