// A column is c·1 + d with d sparse, so its products with a strip X of other columns are c·1ᵀX + dᵀX: a sum of a few of
// the strip's rows. That holds for any c.
#include "matrix/sparse_gram_sum.hpp"

#include "core/ties.hpp"

namespace spca {
namespace {

/// The value that more than half of them have, if there is one (Boyer and Moore's vote).
double majority(Values values) {
  double leader = 0;
  Index lead = 0;
  for (const double value : values) {
    if (lead == 0) leader = value;
    lead += value == leader ? 1 : -1;
  }
  return leader;
}

}  // namespace

SparseGramSum::SparseGramSum(const Matrix& first) {
  // BLAS does about this many products in the time of one here.
  constexpr double kCostOfAProduct = 3;
  Vector others;
  for (Index j = 0; j < first.columns(); ++j) {
    common_.push_back(majority(first.column(j)));
    others.push_back(static_cast<double>(first.rows() - std::ranges::count(first.column(j), common_[j])));
  }
  order_ = descending_order(others);
  double products = 0;
  for (Index place = 0; place < first.columns(); ++place)
    products += others[order_[place]] * static_cast<double>(place + kStrip);
  pays_ = kCostOfAProduct * products < static_cast<double>(first.rows()) * square(first.columns()) / 2;
  if (!pays_) return;
  sums_ = Matrix(round_up(first.columns(), kStrip), first.columns());
  strip_ = Panel(kStrip, kRows + 1);
}

void SparseGramSum::add(const Matrix& block) {
  const Index count = block.columns();
  Indices starts{0};
  terms_.clear();
  std::vector<kernels::Term> of_column(block.rows() + 1);
  for (const Index j : order_) {
    auto end = of_column.begin();
    for (Index i = 0; i < block.rows(); ++i) {
      *end = {strip_.data(i), block(i, j) - common_[j]};
      end += end->weight != 0 ? 1 : 0;
    }
    *end++ = {strip_.data(kRows), common_[j]};
    terms_.insert(terms_.end(), of_column.begin(), end);
    starts.push_back(std::ssize(terms_));
  }
  for (Index first = 0; first < count; first += kStrip) {
    for (Index l = 0; l < kStrip; l += kVectorDoubles) {
      // The last strip is filled up with its last column, whose further products are not read.
      std::array<const double*, kVectorDoubles> columns{};
      for (Index v = 0; v < kVectorDoubles; ++v) {
        const Values column = block.column(order_[std::min(first + l + v, count - 1)]);
        columns[v] = column.data();
        strip_.data(kRows)[l + v] = kernels::quick_total(column);
      }
      for (Index i = 0; i < block.rows(); ++i) {
        for (Index v = 0; v < kVectorDoubles; ++v) strip_.data(i)[l + v] = columns[v][i];
      }
    }
    for (Index place = first; place < count; ++place) {
      for (Index l = 0; l < kStrip; l += kVectorDoubles)
        __builtin_prefetch(&sums_(first + l, std::min(place + 2, count - 1)));
      kernels::add_combination(std::span(terms_).subspan(starts[place], starts[place + 1] - starts[place]),
                               sums_.column(place).subspan(first, kStrip));
    }
  }
}

Matrix SparseGramSum::total() const {
  Matrix gram(sums_.columns(), sums_.columns());
  for (Index j = 0; j < gram.columns(); ++j) {
    for (Index i = 0; i <= j; ++i) gram(order_[i], order_[j]) = gram(order_[j], order_[i]) = sums_(i, j);
  }
  return gram;
}

}  // namespace spca
