// XᵀX from each sample's non-zeros. Variables that are seldom zero go through BLAS as a dense block, and are shifted by
// a first guess at their mean, so that centring cancels few digits. The others' means are small beside their spread.
#include "recipe/gram_sums.hpp"

#include <cmath>
#include <numeric>

#include "kernels/combination.hpp"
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

  // The sums lie slot by slot. Each has its products with the dense slots, and a sparse one then has those with the
  // slots from itself on. Among the dense slots, only the lower triangle is filled.
  Index order() const { return std::ssize(of); }
  Index start_of(Index slot) const {
    const Index sparse = std::max<Index>(slot - dense, 0);
    return slot * dense + sparse * (order() - dense) - sparse * (sparse - 1) / 2;
  }
  Index size() const { return start_of(order()); }
  Index place_of(Index row, Index slot) const { return start_of(slot) + (row < dense ? row : dense + row - slot); }

  /// Checkpoints of format 1 have the whole square.
  Vector from_square(Vector square) const {
    if (std::ssize(square) != order() * order()) return square;
    Vector sums(size());
    for (Index slot = 0; slot < order(); ++slot) {
      for (Index row = 0; row < order(); ++row) {
        if (row < dense || (slot >= dense && row >= slot)) sums[place_of(row, slot)] = square[slot * order() + row];
      }
    }
    return sums;
  }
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
  passes.comm.allreduce_sum(sums.values());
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
  /// `alike` of them are at work together, and share the memory for what is held back.
  ProductSums(const Slots& slots, Index variables, const Design& design, Index alike = 1)
      : slots_(slots),
        variables_(variables),
        design_(design),
        most_held_((Index{1} << 20) / alike),
        dense_rows_(slots.dense, std::clamp<Index>(most_held_ / slots.dense, 256, 8192)) {}

  void add(const SampleRows& rows, Index i, std::span<double> sums) {
    const auto row = static_cast<std::int32_t>(ends_.size());
    const double root_weight = std::sqrt(design_.weight_of(rows.first + i));
    const std::span<double> dense = dense_rows_.column(row);
    std::ranges::transform(slots_.shifts, dense.begin(), std::negate<>());
    dense.back() = 1;
    for_each_value(rows, i, variables_, design_, [&](Index j, double value) {
      if (const std::int32_t slot = slots_.of[j]; slot < slots_.dense) {
        dense[slot] += value;
      } else {
        held_.push_back({slot, row, root_weight * value});
      }
    });
    if (root_weight != 1) scale(dense, root_weight);
    ends_.push_back(static_cast<std::int32_t>(held_.size()));
    if (std::ssize(ends_) == dense_rows_.columns() || std::ssize(held_) > most_held_) flush(sums);
  }

  void flush(std::span<double> sums) {
    add_lower_outer_gram(sums.data(), slots_.dense, dense_rows_, std::ssize(ends_));
    std::vector<std::int32_t> next(slots_.order() + 1);
    for (const Held& entry : held_) ++next[entry.slot + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    by_slot_.resize(held_.size());
    for (std::int32_t e = 0; e < std::ssize(held_); ++e) by_slot_[next[held_[e].slot]++] = e;
    for (std::size_t at = 0; at < by_slot_.size(); ++at) {
      __builtin_prefetch(&held_[by_slot_[std::min(at + 4, by_slot_.size() - 1)]]);
      const Held* entry = &held_[by_slot_[at]];
      const double value = entry->value;
      const std::span<double> with_dense = sums.subspan(slots_.start_of(entry->slot), slots_.dense);
      add_scaled_quickly(with_dense, value, dense_rows_.column(entry->row));
      double* const column = with_dense.data() + slots_.dense - entry->slot;
      for (const Held* end = held_.data() + ends_[entry->row]; entry != end; ++entry)
        column[entry->slot] += value * entry->value;
    }
    held_.clear();
    ends_.clear();
  }

 private:
  struct Held {
    std::int32_t slot;
    std::int32_t row;
    double value;
  };

  const Slots& slots_;
  Index variables_;
  const Design& design_;
  Index most_held_;
  Matrix dense_rows_;  ///< A column for each sample.
  std::vector<Held> held_;
  std::vector<std::int32_t> ends_;
  std::vector<std::int32_t> by_slot_;
};

CentredGram about_means(Vector summed, const Slots& slots, Index variables) {
  const auto product = [by_slots = std::make_shared<const Vector>(std::move(summed)), slots](Index i, Index j) {
    const auto [s, t] = std::minmax(slots.of[i], slots.of[j]);
    return (*by_slots)[s < slots.dense && t >= slots.dense ? slots.place_of(s, t) : slots.place_of(t, s)];
  };
  const Index constant = std::ssize(slots.of) - 1;
  const double samples = product(constant, constant);
  Vector sums;
  for (Index j = 0; j < constant; ++j) sums.push_back(product(j, constant));
  const auto centred = [=](Index i, Index j) { return product(i, j) - sums[i] * sums[j] / samples; };
  CentredGram result{.cross = Matrix(constant - variables, variables), .samples = samples};
  result.column = [=](Index j, std::span<double> out) {
    for (Index i = 0; i < variables; ++i) out[i] = centred(i, j);
  };
  for (Index j = 0; j < variables; ++j) {
    for (Index t = 0; t < result.cross.rows(); ++t) result.cross(t, j) = centred(variables + t, j);
    result.diagonal.push_back(centred(j, j));
    result.means.push_back((slots.of[j] < slots.dense ? slots.shifts[slots.of[j]] : 0) + sums[j] / samples);
    result.summed_squares.push_back(product(j, j));
  }
  return result;
}

}  // namespace

CentredGram sum_products(const Passes& passes, const RowSteps& steps, Index variables, const Design& design) {
  const Slots slots = assign_slots(passes, steps, variables, design);
  std::vector<ProductSums> products;
  for (int thread = 0; thread < passes.threads; ++thread) products.emplace_back(slots, variables, design);
  Vector sums = zeros(slots.size());
  passes.add_up(
      "summing the covariance", sums,
      [&](const Passes::Share& share, SampleRows& rows) {
        steps.apply(rows);
        for (Index i = 0; i < rows.count(); ++i) products[share.thread].add(rows, i, share.sums);
      },
      [&](const Passes::Share& share) { products[share.thread].flush(share.sums); },
      [&](Vector saved) { return slots.from_square(std::move(saved)); });
  return about_means(std::move(sums), slots, variables);
}

std::function<CentredGram(IndexSpan)> sum_products_by_part(const Passes& passes, const RowSteps& steps, Index variables,
                                                           const Design& design, IndexSpan part_of_sample,
                                                           Index parts) {
  const Slots slots = assign_slots(passes, steps, variables, design);
  const Index size = slots.size();
  std::vector<ProductSums> products;
  const auto by_part = std::make_shared<Matrix>();
  passes.comm.agree([&] {
    for (Index part = 0; part < parts * passes.threads; ++part) products.emplace_back(slots, variables, design, parts);
    *by_part = Matrix(size, parts);
  });
  const auto sums_of = [&](const Passes::Share& share, Index part) { return share.sums.subspan(part * size, size); };
  passes.add_up(
      "summing the parts", by_part->values(),
      [&](const Passes::Share& share, SampleRows& rows) {
        steps.apply(rows);
        for (Index i = 0; i < rows.count(); ++i) {
          const Index part = part_of_sample[rows.first + i];
          products[share.thread * parts + part].add(rows, i, sums_of(share, part));
        }
      },
      [&](const Passes::Share& share) {
        for (Index part = 0; part < parts; ++part) products[share.thread * parts + part].flush(sums_of(share, part));
      });
  return [=](IndexSpan chosen) {
    Vector joined = zeros(size);
    std::vector<kernels::Term> terms;
    for (const Index part : chosen) terms.push_back({by_part->column(part).data(), 1});
    kernels::add_combination(terms, joined);
    return about_means(std::move(joined), slots, variables);
  };
}

}  // namespace spca
