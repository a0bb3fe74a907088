#include "methods/common/growing_support.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "matrix/gram_products.hpp"
#include "methods/common/loadings.hpp"

namespace spca {

GrowingSupport::GrowingSupport(const DataMatrix& a, Eigensolver& eigensolver, Index final_size)
    : a_(a), eigensolver_(eigensolver) {
  require_square_order(std::min(final_size, a.samples()), "this method",
                       "lower the cardinality, or use the default method");
}

void GrowingSupport::add(Index variable) {
  const bool was_outer = is_outer();
  if (a_.partition().owns(variable)) {
    const Index at = position_in(own_, variable);
    own_.insert(own_.begin() + at, variable);
    own_places_.insert(own_places_.begin() + at, size());
  }
  members_.push_back(variable);
  const Matrix column = a_.gather(IndexSpan(members_).last(1));
  if (was_outer) {
    for (Index j = 0; j < column.rows(); ++j) add_scaled(square_.column(j), column(j, 0), column.values());
  } else if (is_outer()) {
    square_ = outer_gram(a_, own_);
  } else {
    const Matrix products = a_.transpose_times(column, own_);
    Matrix bordered(size(), size());
    const Index last = size() - 1;
    for (Index j = 0; j < products.rows(); ++j) bordered(own_places_[j], last) = products(j, 0);
    a_.comm().allreduce_sum(bordered.column(last));
    for (Index j = 0; j < last; ++j) {
      std::ranges::copy(square_.column(j), bordered.column(j).begin());
      bordered(last, j) = bordered(j, last);
    }
    square_ = std::move(bordered);
  }
}

Matrix GrowingSupport::to_samples(const Matrix& v) const {
  if (is_outer()) return v;
  std::vector<SparseVector> z;
  for (Index l = 0; l < v.columns(); ++l) z.push_back({own_, select(to_vector(v.column(l)), own_places_)});
  Matrix x = a_.times(z);
  for (Index l = 0; l < x.columns(); ++l) normalize(x.column(l));
  return x;
}

Eigenpair GrowingSupport::leading() const {
  const Eigenpair top = eigensolver_.top(square_);
  return {top.value, to_vector(to_samples(Matrix(top.vector)).values())};
}

Spectrum GrowingSupport::spectrum() const {
  const Spectrum all = eigensolver_.all(square_);
  Indices kept = index_range(square_.rows());
  std::erase_if(kept, [&](Index j) { return all.values[j] <= 1e-13 * all.values.back(); });
  return {select(all.values, kept), to_samples(all.vectors.select_columns(kept))};
}

Solution GrowingSupport::solution(const Eigenpair& leading) const {
  return {loading_along(a_, leading.vector, own_), size()};
}

}  // namespace spca
