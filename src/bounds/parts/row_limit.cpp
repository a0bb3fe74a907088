#include "bounds/parts/row_limit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace spca {

// With t = zᵢ², the term is at most t·Uᵢᵢ + √(t(1 − t))·u, and this is the largest value of that.
double row_term(double diagonal, double squares) {
  const double root = std::sqrt(square(diagonal) + squares);
  return diagonal >= 0 ? (diagonal + root) / 2 : squares / (2 * (root - diagonal));
}

double sum_of_largest_squares(std::span<double> entries, Index count) {
  for (double& entry : entries) entry *= entry;
  count = std::min(count, std::ssize(entries));
  std::ranges::nth_element(entries, entries.begin() + count, std::greater<>());
  return sum(entries.first(count));
}

double RowLimit::Move::moved(double entry) const {
  const double size = std::abs(entry);
  return size <= level ? entry : std::copysign(std::max(level, size / (1 + alpha)), entry);
}

void RowLimit::Sorted::finish() {
  std::ranges::sort(values, std::greater<>());
  sums.assign(1, 0);
  squares.assign(1, 0);
  for (const double value : values) {
    sums.push_back(sums.back() + value);
    squares.push_back(squares.back() + square(value));
  }
}

Index RowLimit::Sorted::above(double level) const {
  return std::ranges::lower_bound(values, level, std::greater<>()) - values.begin();
}

RowLimit::RowLimit(Vector fixed, Index places) : places_(places), fixed_{std::move(fixed), {}, {}} {
  fixed_.finish();
  fixed_.values.resize(std::min(places, fixed_.above(0)));
}

void RowLimit::set_row(Values row, Index diagonal_place, double ignored) {
  diagonal_ = row[diagonal_place];
  ignored_ = ignored;
  free_.values.clear();
  for (Index j = 0; j < std::ssize(row); ++j) {
    if (std::abs(row[j]) > ignored && j != diagonal_place) free_.values.push_back(std::abs(row[j]));
  }
  free_.finish();
}

double RowLimit::largest_squares(Values row, Index diagonal_place) const {
  Vector entries = to_vector(row);
  entries[diagonal_place] = 0;
  entries.insert(entries.end(), fixed_.values.begin(), fixed_.values.end());
  return sum_of_largest_squares(entries, places_);
}

/// An entry above θ(1 + α) takes a whole place, and one above θ takes (|v| / θ − 1) / α of one.
double RowLimit::share_of_places(double level, double alpha) const {
  const Index whole = free_.above(level * (1 + alpha));
  const Index all = free_.above(level);
  return static_cast<double>(whole) +
         ((free_.sums[all] - free_.sums[whole]) / level - static_cast<double>(all - whole)) / alpha;
}

/// The share is piecewise linear in 1 / θ, so Newton's method ends on the root.
double RowLimit::level_for_places(Index places, double alpha) const {
  if (places >= std::ssize(free_.values)) return 0;
  if (places == 0) return free_.values[0];
  double high = free_.values[places - 1];
  double low = high / (1 + alpha);
  double level = (low + high) / 2;
  for (int step = 0; step < 40 && high - low > 1e-12 * high; ++step) {
    const Index whole = free_.above(level * (1 + alpha));
    const Index all = free_.above(level);
    const double parts = free_.sums[all] - free_.sums[whole];
    const double wanted = alpha * static_cast<double>(places - whole) + static_cast<double>(all - whole);
    if (std::abs(parts - wanted * level) <= 1e-12 * level) break;
    (parts > wanted * level ? low : high) = level;
    const double next = wanted > 0 ? parts / wanted : 0;
    level = next > low && next < high ? next : (low + high) / 2;
  }
  return level;
}

double RowLimit::level_for(double alpha) const {
  Index taken = 0;
  for (Index most = std::ssize(fixed_.values); taken < most;) {
    const Index middle = (taken + most + 1) / 2;
    const double free_share = share_of_places(fixed_.values[middle - 1], alpha);
    free_share <= static_cast<double>(places_ - middle) ? taken = middle : most = middle - 1;
  }
  const double next_fixed = taken < std::ssize(fixed_.values) ? fixed_.values[taken] : 0;
  return std::max({level_for_places(places_ - taken, alpha), next_fixed, ignored_});
}

double RowLimit::squares_at(double level, double alpha) const {
  const Index whole = free_.above(level * (1 + alpha));
  const Index fixed = fixed_.above(level);
  return static_cast<double>(places_ - whole - fixed) * square(level) + free_.squares[whole] / square(1 + alpha) +
         fixed_.squares[fixed];
}

RowLimit::Move RowLimit::nearest(double mu) const {
  constexpr double kLeastAlpha = 1e-9;
  const auto move_for = [&](double alpha) { return Move{alpha, level_for(alpha), diagonal_ - 2 * mu * alpha}; };
  const auto excess = [&](const Move& move) {
    return squares_at(move.level, move.alpha) / (4 * mu) + move.diagonal - mu;
  };
  Move move = move_for(kLeastAlpha);
  double over = excess(move);
  if (over <= 0) return {0, move.level, diagonal_};
  // The excess is convex and falling in α, so secants from the left rise to its root.
  double stride = over / (2 * mu + squares_at(move.level, move.alpha) / (2 * mu));
  for (int step = 0; step < 30 && over > 1e-9 * mu; ++step) {
    move = move_for(move.alpha + stride);
    const double next = excess(move);
    stride = next < over ? stride * next / (over - next) : stride;
    over = next;
  }
  return move;
}

}  // namespace spca
