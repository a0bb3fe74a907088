// XᵀX from each sample's non-zeros. Variables that are seldom zero go through BLAS as a dense block, and are shifted by
// a first guess at their mean, so that centring cancels few digits. The others' means are small beside their spread.
#include "recipe/gram_sums.hpp"

#include <numeric>

#include "linalg/linear_algebra.hpp"

namespace spca {
namespace {

/// From this share of non-zeros on, a variable's products cost less as a dense row.
constexpr double kDenseShare = 0.12;

/// The variables, then the terms, then a constant 1, whose products are the others' sums. Slots order them with the
/// dense ones first.
struct Slots {
  std::vector<std::int32_t> of;
  Index dense = 0;
  Vector shifts;  ///< For each dense slot.
};

template <class Visit>
void for_each_value(const SampleRows& rows, Index i, Index variables, const Design& design, Visit&& visit) {
  for (Index e = rows.starts[i], end = rows.starts[i + 1]; e < end; ++e) visit(rows.variables[e], rows.values[e]);
  design.for_each_term(rows.first + i, [&](Index term, double value) { visit(variables + term, value); });
}

Slots assign_slots(const Passes& passes, const RowSteps& steps, Index variables, const Design& design) {
  constexpr Index kSamplesToJudgeBy = 256;
  const Index order = variables + design.size() + 1;
  Matrix sums(2, order);
  const auto samples = static_cast<double>(passes.visit_first(kSamplesToJudgeBy, [&](SampleRows& rows) {
    steps.apply(rows);
    for (Index i = 0; i < rows.count(); ++i) {
      for_each_value(rows, i, variables, design, [&](Index j, double value) {
        sums(0, j) += value != 0 ? 1 : 0;
        sums(1, j) += value;
      });
    }
  }));
  passes.comm.sum_each(sums.values());
  Slots slots{std::vector<std::int32_t>(order)};
  const auto is_dense = [&](Index j) { return j == order - 1 || sums(0, j) >= kDenseShare * samples; };
  std::int32_t next = 0;
  for (const bool dense : {true, false}) {
    for (Index j = 0; j < order; ++j) {
      if (is_dense(j) != dense) continue;
      slots.of[j] = next++;
      if (dense) slots.shifts.push_back(sums(1, j) / samples);
    }
  }
  slots.dense = std::ssize(slots.shifts);
  return slots;
}

/// Holds samples back until each column of the sums can take many at one visit.
class ProductSums {
 public:
  ProductSums(const Slots& slots, Index variables, const Design& design)
      : sums(std::ssize(slots.of), std::ssize(slots.of)),
        slots_(slots),
        variables_(variables),
        design_(design),
        dense_rows_(slots.dense, std::clamp<Index>((Index{1} << 20) / slots.dense, 256, 8192)) {}

  void add(const SampleRows& rows) {
    for (Index i = 0; i < rows.count(); ++i) {
      const auto row = static_cast<std::int32_t>(ends_.size());
      const std::span<double> dense = dense_rows_.column(row);
      std::ranges::transform(slots_.shifts, dense.begin(), std::negate<>());
      dense.back() = 1;
      for_each_value(rows, i, variables_, design_, [&](Index j, double value) {
        if (const std::int32_t slot = slots_.of[j]; slot < slots_.dense) {
          dense[slot] += value;
        } else {
          held_.push_back({slot, row, value});
        }
      });
      ends_.push_back(static_cast<std::int32_t>(held_.size()));
      if (std::ssize(ends_) == dense_rows_.columns() || held_.size() > (1U << 20U)) flush();
    }
  }

  void flush() {
    add_lower_outer_gram(sums, dense_rows_, std::ssize(ends_));
    std::vector<std::int32_t> next(sums.rows() + 1);
    for (const Held& entry : held_) ++next[entry.slot + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    by_slot_.resize(held_.size());
    for (std::int32_t e = 0; e < std::ssize(held_); ++e) by_slot_[next[held_[e].slot]++] = e;
    for (std::size_t at = 0; at < by_slot_.size(); ++at) {
      __builtin_prefetch(&held_[by_slot_[std::min(at + 4, by_slot_.size() - 1)]]);
      const Held* entry = &held_[by_slot_[at]];
      const double value = entry->value;
      const std::span<double> column = sums.column(entry->slot);
      add_scaled_quickly(column.first(slots_.dense), value, dense_rows_.column(entry->row));
      for (const Held* end = held_.data() + ends_[entry->row]; entry != end; ++entry)
        column[entry->slot] += value * entry->value;
    }
    held_.clear();
    ends_.clear();
  }

  /// Of slots s ≤ t.
  double at(Index s, Index t) const { return s < slots_.dense && t >= slots_.dense ? sums(s, t) : sums(t, s); }

  Matrix sums;

 private:
  struct Held {
    std::int32_t slot;
    std::int32_t row;
    double value;
  };

  const Slots& slots_;
  Index variables_;
  const Design& design_;
  Matrix dense_rows_;  ///< A column for each sample.
  std::vector<Held> held_;
  std::vector<std::int32_t> ends_;
  std::vector<std::int32_t> by_slot_;
};

}  // namespace

CentredGram sum_products(const Passes& passes, const RowSteps& steps, Index variables, const Design& design) {
  const Slots slots = assign_slots(passes, steps, variables, design);
  ProductSums products(slots, variables, design);
  passes.add_up(
      "summing the covariance", products.sums.values(),
      [&](SampleRows& rows) {
        steps.apply(rows);
        products.add(rows);
      },
      [&] { products.flush(); });

  const auto samples = static_cast<double>(passes.stream->samples());
  const auto product = [&](Index i, Index j) {
    return products.at(std::min(slots.of[i], slots.of[j]), std::max(slots.of[i], slots.of[j]));
  };
  const Index constant = variables + design.size();
  Vector sums;
  for (Index j = 0; j < constant; ++j) sums.push_back(product(j, constant));
  const auto centred = [&](Index i, Index j) { return product(i, j) - sums[i] * sums[j] / samples; };
  CentredGram result{Matrix(variables, variables), Matrix(design.size(), variables)};
  for (Index j = 0; j < variables; ++j) {
    for (Index i = 0; i < variables; ++i) result.gram(i, j) = centred(i, j);
    for (Index t = 0; t < design.size(); ++t) result.cross(t, j) = centred(variables + t, j);
    result.means.push_back((slots.of[j] < slots.dense ? slots.shifts[slots.of[j]] : 0) + sums[j] / samples);
    result.summed_squares.push_back(product(j, j));
  }
  return result;
}

}  // namespace spca
