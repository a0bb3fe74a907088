// Σ ⪯ W + τI with W = (Σ − τI)₊, for any τ. At τ = 0 the ceiling is the sum of the largest variances, and at the m-th
// eigenvalue it is at most the sum of the m largest eigenvalues. Between them it is usually below both.
#include "bounds/sets/linear_ceiling.hpp"

#include <cmath>

#include "bounds/bounds.hpp"
#include "core/thresholds.hpp"
#include "matrix/gram_products.hpp"
#include "methods/search/unit_rule.hpp"

namespace spca {
namespace {

/// Σ ⪯ Σₗ λₗvₗvₗᵀ + floor · I, with orthonormal vₗ.
struct Eigenparts {
  Vector values;   ///< Ascending.
  Matrix squares;  ///< This rank's entries of each vₗ, squared.
  double floor = 0;
};

std::optional<Eigenparts> eigenparts(const SearchProblem& problem, SpectralCover& cover, Eigensolver& eigensolver,
                                     const Deadline& deadline) {
  constexpr double kRounding = 1e-11;
  const DataMatrix& a = problem.a;
  const Index own = a.partition().count();
  const auto error_of = [&](const Matrix& symmetric, const Spectrum& spectrum) {
    return a.comm().from_root([&] { return error_of_spectrum(symmetric, spectrum); }) +
           kRounding * spectrum.values.back();
  };
  Indices variables;
  if (problem.constraints.has_groups()) {
    variables = problem.constraints.support_of(problem.candidates());
  } else if (a.live_variables() <= thresholds().whole_spectrum) {
    variables = a.comm().allgatherv(a.own_live());
  }
  if (const Index order = std::ssize(variables); order > 0 && order <= thresholds().whole_spectrum) {
    if (!deadline.affords(square(order) * static_cast<double>(4 * order + a.samples()), 1)) return std::nullopt;
    const Matrix sigma = a.gram(variables);
    const Spectrum spectrum = eigensolver.all(sigma);
    Eigenparts parts{spectrum.values, Matrix(own, order), error_of(sigma, spectrum)};
    for (Index i = 0; i < order; ++i) {
      for (Index l = 0; l < order && a.partition().owns(variables[i]); ++l)
        parts.squares(variables[i] - a.partition().first(), l) = square(spectrum.vectors(i, l));
    }
    return parts;
  }
  if (deadline.passed() || !cover.prepare(eigensolver, deadline)) return std::nullopt;
  const LowRankCeiling low_rank = cover.ceiling_for(a, std::max<Index>(100, 8 * problem.dimensions), eigensolver);
  const Matrix g = outer_gram(low_rank.c, low_rank.c.own_live());
  const Spectrum spectrum = eigensolver.all(g);
  // With the vectors U, both CᵀC − CᵀUUᵀC and UᵀGU − Λ are within a small multiple of this.
  const double noise = error_of(g, spectrum);
  Eigenparts parts{spectrum.values,
                   low_rank.c.transpose_times(spectrum.vectors, index_range(own, a.partition().first())),
                   low_rank.tau + 6 * noise};
  for (Index l = 0; l < parts.squares.columns(); ++l) {
    for (double& entry : parts.squares.column(l)) entry = parts.values[l] > noise ? square(entry) / parts.values[l] : 0;
  }
  return parts;
}

}  // namespace

LinearCeiling least_linear_ceiling(const SearchProblem& problem, IndexSpan units, SpectralCover& cover,
                                   Eigensolver& eigensolver, const Deadline& deadline) {
  const DataMatrix& a = problem.a;
  const UnitRule ranking(terms_of(problem));
  const Indices own_required = a.partition().owned(problem.constraints.support_of({}));
  LinearCeiling least;
  double least_value = HUGE_VAL;
  const auto consider = [&](double tau, Vector diagonal) {
    LinearCeiling ceiling{static_cast<double>(problem.dimensions) * tau + ranking.sum_over(diagonal, {})};
    for (const Index variable : own_required) diagonal[variable - a.partition().first()] = 0;
    double value = ceiling.constant;
    if (problem.constraints.has_groups()) {
      ceiling.of_units = ranking.group_sums(diagonal);
      // Groups that overlap count a variable again, and all the variables count it once.
      value = std::min(ceiling.at_best(problem.free_places()), value + a.comm().allreduce_sum(sum(diagonal)));
    } else {
      value += sum_of_largest(a, diagonal, std::min(problem.free_places(), a.variables()));
    }
    if (value >= least_value) return;
    least_value = value;
    if (!units.empty() && !problem.constraints.has_groups()) ceiling.of_units = a.comm().allgatherv(diagonal);
    least = units.empty() ? LinearCeiling{value} : LinearCeiling{ceiling.constant, select(ceiling.of_units, units)};
  };
  consider(0, own_variances(a));
  const std::optional<Eigenparts> parts = eigenparts(problem, cover, eigensolver, deadline);
  const Index order = parts ? std::ssize(parts->values) : 0;
  // τ goes through the first eigenvalues one by one, and then faster.
  for (Index above = std::min(problem.dimensions - 1, order); parts && above <= order;
       above = above == order ? order + 1 : std::min(order, above + 1 + (above - problem.dimensions) / 8)) {
    const double level = above < order ? std::max(parts->values[order - 1 - above], 0.0) : 0;
    Vector diagonal(a.partition().count());
    for (Index l = order - above; l < order; ++l)
      add_scaled(diagonal, std::max(parts->values[l] - level, 0.0), parts->squares.column(l));
    consider(parts->floor + level, std::move(diagonal));
  }
  return least;
}

}  // namespace spca
