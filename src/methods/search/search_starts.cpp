#include "methods/search/search_starts.hpp"

#include <algorithm>
#include <cmath>

#include "core/thresholds.hpp"
#include "core/ties.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/lanczos.hpp"
#include "methods/common/loadings.hpp"
#include "methods/common/null_space.hpp"
#include "methods/common/row_sums.hpp"
#include "methods/search/group_starts.hpp"
#include "methods/search/hashed_row_sums.hpp"
#include "methods/search/loss.hpp"
#include "methods/search/search.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// A few Lanczos steps on some of the columns, drawn in proportion to their variance.
Vector rough_principal_direction(const DataMatrix& a, const KeyedRandom& random) {
  // Where Σ may be at hand, the rest of the search is so quick that more would take most of its time.
  const double wanted = a.variables() <= thresholds().known_gram ? 512 : 4096;
  constexpr Index kSteps = 8;
  SparseVector drawn;
  for (const Index i : a.own_live()) {
    const double chance = wanted * square(a.norm_of(i)) / a.sum_of_squares();
    if (random.uniform(3 * i) < chance) drawn.push_back(i, random.uniform(3 * i + 1) - 0.5);
  }
  const auto apply = [&](Values x) { return a.outer_times(x, drawn.indices); };
  return lanczos(a.comm(), apply, a.times(drawn), 1e-3, kSteps).vector;
}

/// The `count` largest row sums among the rows that hashing puts first, if no other row is likely to beat them.
std::optional<Indices> largest_by_hashing(const DataMatrix& a, const SparseVector& rows, Index k, Index count,
                                          const KeyedRandom& random) {
  constexpr Index kShortlist = 512;
  // Hashing seldom brings columns together whose cosine is less.
  constexpr double kLeastTightness = 0.75;
  const Vector estimates = hashed_row_sums(a, rows, k, random);
  const SparseVector leaders = top_k({}, estimates, 0, kShortlist);
  const Indices shortlist = select(rows.indices, leaders.indices);
  const Matrix sigma = a.gram(shortlist);
  Vector sums;
  for (Index j = 0; j < sigma.columns(); ++j) {
    Candidates largest(k);
    for (Index i = 0; i < sigma.rows(); ++i) largest.offer(i, sigma(i, j));
    sums.push_back(0);
    for (const double entry : top_k({}, largest.take(), k).values) sums.back() += std::abs(entry);
  }
  const double best = std::ranges::max(sums);
  const double most = rows.values[0] * sum(Values(rows.values).first(k));
  if (best < kLeastTightness * most || std::ranges::min(leaders.values) > best) return std::nullopt;
  return select(shortlist, largest_positions(sums, count));
}

/// The columns whose k largest |Σᵢⱼ| have the largest sum. They find a small tight cluster among equal norms. Unless
/// hashing finds one, that takes all of Σ, which is paid only up to a limit; the limit is higher for small k, where
/// such clusters hide.
Indices largest_row_sums(const DataMatrix& a, Index k, Index count, const KeyedRandom& random) {
  constexpr Index kMostRows = 32768;
  const double affordable = k <= 32 ? 2.5e10 : 5e8;
  if (count == 0 || pass_cost(a) * static_cast<double>(a.variables()) > affordable) return {};
  const SparseVector norms = without_zeros({a.partition().own_range(), a.local().norms()});
  const SparseVector rows = ranked_top_k(a.comm(), norms, std::min(kMostRows, a.live_variables()));
  const double top_norms = sum(Values(rows.values).first(std::min(k, rows.size())));
  // Hashing may miss the few pairs of a smaller cluster. Where the norms fall quickly, they soon rule rows out.
  if (k >= 5 && k <= 64 && rows.size() > thresholds().hashed_rows &&
      rows.values[thresholds().hashed_rows] > 0.75 * rows.values[0]) {
    if (std::optional<Indices> found = largest_by_hashing(a, rows, k, count, random)) return std::move(*found);
  }
  Vector sums;
  double largest = 0;
  const Index step = lanes_per_pass(a);
  for (Index first = 0; first < rows.size() && rows.values[first] * top_norms > largest; first += step) {
    for (const RowSum& row :
         row_sums(a, IndexSpan(rows.indices).subspan(first, std::min(step, rows.size() - first)), k)) {
      sums.push_back(row.magnitudes);
      largest = std::max(largest, row.magnitudes);
    }
  }
  return select(rows.indices, largest_positions(sums, count));
}

Indices most_aligned(const DataMatrix& a, Values direction, Index count) {
  if (count == 0) return {};
  return replicate(a.comm(), top_products(a, Matrix(direction), count)[0]).indices;
}

/// Drawn without replacement, in proportion to their norms.
Indices random_columns(const DataMatrix& a, Index count, const KeyedRandom& random) {
  Vector keys = a.local().norms();
  for (Index i = 0; i < std::ssize(keys); ++i)
    keys[i] /= -std::log(random.uniform(3 * (a.partition().first() + i) + 2));
  return best_indices(a.comm(), keys, a.partition().first(), count);
}

Indices start_columns(const DataMatrix& a, Index k, Index count, Values principal, const KeyedRandom& random) {
  const Index wanted = std::min(count - 1, a.live_variables());
  Indices columns;
  for (const Indices& some : {a.largest_columns((count + 2) / 4), largest_row_sums(a, k, count / 4, random.stream(-1)),
                              most_aligned(a, principal, count / 4), random_columns(a, wanted, random)}) {
    for (const Index column : some) {
      if (std::ssize(columns) < wanted && std::ranges::count(columns, column) == 0) columns.push_back(column);
    }
  }
  return columns;
}

Indices largest_absolute_sums(const DataMatrix& a, Index count) {
  if (count == 0) return {};
  Vector sums(a.partition().count());
  Vector column(a.samples());
  for (const Index i : a.partition().local(a.own_live())) {
    a.local().decode(i, column);
    sums[i] = absolute_sum(a, column);
  }
  return best_indices(a.comm(), sums, a.partition().first(), count);
}

/// The components that explain most with any k variables each, one for each dimension.
Climber plain_answers(DataMatrix rest, Index k, const SearchProblem& problem, const Schedule& schedule) {
  Climber start{{std::vector<SparseVector>(problem.dimensions)}};
  for (Index j = 0; j < problem.dimensions && rest.live_variables() > 0; ++j) {
    const SearchProblem plain{rest, kNoConstraints, std::min(k, rest.live_variables()), 1, problem.signs};
    start.loadings[j] =
        remembered(schedule.monitor.journal(), "start", [&] { return search(plain, schedule)[0].loading; });
    if (j + 1 < problem.dimensions) deflate(rest, start.loadings[j], Deflation::schur);
  }
  return start;
}

}  // namespace

std::vector<Climber> search_starts(const SearchProblem& problem, const Schedule& schedule) {
  const Constraints& constraints = problem.constraints;
  const Index m = problem.dimensions;
  const std::optional<DataMatrix> grouped = constraints.has_groups() ? std::optional(problem.usable()) : std::nullopt;
  const DataMatrix& a = grouped ? *grouped : problem.a;
  if (a.live_variables() == 0) return {{{std::vector<SparseVector>(m)}}};
  // About how many variables a support has.
  const Index groups = std::max<Index>(std::ssize(constraints.groups), 1);
  const Index size =
      std::min(a.live_variables(), grouped ? problem.k * std::max<Index>(a.live_variables() / groups, 1) : problem.k);

  std::vector<Climber> starts;
  if (problem.is_panel || !constraints.empty() || problem.loss != Loss::variance)
    starts.push_back(plain_answers(a, size, problem, schedule));
  if (m > 1) starts.push_back(plain_answers(a, (size + m - 1) / m, problem, schedule));
  if (!constraints.required.empty()) {
    starts.emplace_back();
    for (Refit& component : principal_components_on(a, constraints.support_of({}), m))
      starts.back().loadings.push_back(std::move(component.loading));
  }
  if (grouped && m == 1) {
    if (const Vector x = start_from_groups(problem, schedule); !x.empty()) starts.push_back(start_along(x));
  }
  const Vector principal = rough_principal_direction(a, schedule.random);
  if (m == 1) starts.push_back(start_along(principal));
  if (problem.signs == Signs::nonnegative) scale(starts.emplace_back(start_along(principal)).x.values(), -1);

  // Outliers decide the variances, so for the absolute loss half the starts go by the columns' own absolute sums.
  const Index by_sums = problem.loss == Loss::absolute ? schedule.starts / 2 : 0;
  Indices columns = start_columns(a, size, schedule.starts - by_sums, principal, schedule.random);
  std::ranges::copy(largest_absolute_sums(a, by_sums), std::back_inserter(columns));
  const Index count = std::ssize(columns);
  // Neighbours in that list are alike, so a start takes columns that lie far apart in it.
  for (Index set = 0; set < std::min(count, std::max<Index>(2 * schedule.starts / (m + 1), 8)); ++set) {
    starts.emplace_back();
    for (Index j = 0; j < m; ++j)
      starts.back().loadings.push_back(a.partition().unit_vector(columns[(set + j * (count / m + 1)) % count]));
  }
  return starts;
}

}  // namespace spca
