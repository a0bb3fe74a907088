#include "analysis/projection.hpp"

#include <cmath>

#include "linalg/linear_algebra.hpp"
#include "recipe/clipping.hpp"
#include "recipe/filling.hpp"

namespace spca {
namespace {

Indices variables_in_any(const std::vector<SparseVector>& vectors) {
  Indices used;
  for (const SparseVector& z : vectors) std::ranges::copy(z.indices, std::back_inserter(used));
  make_set(used);
  return used;
}

Matrix entries_at(const std::vector<SparseVector>& vectors, IndexSpan variables) {
  Matrix entries(std::ssize(variables), std::ssize(vectors));
  for (Index l = 0; l < entries.columns(); ++l) {
    for (Index i = 0; i < entries.rows(); ++i) entries(i, l) = vectors[l].at(variables[i]);
  }
  return entries;
}

Matrix summed_over_ranks(const Communicator& comm, Matrix own) {
  comm.allreduce_sum(own.values());
  return own;
}

/// These samples' values as the loadings take them. A gap stays NaN.
Matrix values_under(const Recipe& recipe, const Dataset& data, const Design& design, IndexSpan variables, Index first,
                    Index count) {
  Matrix values(count, std::ssize(variables));
  for (Index i = 0; i < values.columns(); ++i) {
    const Index j = variables[i] - data.partition.first();
    const std::span<double> column = values.column(i);
    data.storage->decode_rows(j, 0, first, column);
    const Limits limits = limits_of(recipe, j);
    for (double& value : column) value = std::isnan(value) ? value : limits.hold(value) - recipe.centers[j];
    const Vector effects = column_of(recipe.terms, [&](const CovariateTerm& term) { return term.effects[j]; });
    if (!effects.empty()) add_scaled(column, -1, design.times(effects, first, count));
    scale(column, 1 / recipe.scales[j]);
  }
  return values;
}

}  // namespace

Projection::Projection(const Communicator& comm, const std::vector<SparseVector>& loadings,
                       const std::vector<SparseVector>& covariances) {
  const Indices used = variables_in_any(loadings);
  const Matrix own = entries_at(covariances, used);
  Matrix of_scores = summed_over_ranks(comm, transpose_multiply(entries_at(loadings, used), own));
  symmetrize(of_scores);
  const Spectrum spectrum = comm.from_root([&] { return symmetric_spectrum(of_scores); });
  whitening_ = scaled_columns(spectrum.vectors, [&](Index f) {
    return spectrum.values[f] > 1e-12 * spectrum.values.back() ? 1 / std::sqrt(spectrum.values[f]) : 0;
  });
  root_ = multiply(of_scores, whitening_);
  // A ridge that weighs a tenth of one variable settles the directions of which a sample shows nothing.
  constexpr double kRidge = 0.1;
  const Matrix patterns = multiply(own, whitening_);
  const double mean_weight = comm.allreduce_sum(dot(patterns.values(), patterns.values())) /
                             static_cast<double>(std::max<Index>(comm.allreduce_sum(std::ssize(used)), 1));
  prior_ = Matrix(root_.rows(), root_.rows());
  for (Index f = 0; f < prior_.rows(); ++f) prior_(f, f) = mean_weight > 0 ? kRidge * mean_weight : 1;
}

Matrix Projection::scores(const Dataset& data, const Recipe& recipe, const Design& design,
                          const std::vector<SparseVector>& loadings,
                          const std::vector<SparseVector>& covariances) const {
  constexpr Index kValuesAtOnce = Index{1} << 23;
  const Communicator& comm = data.comm;
  const Indices used = variables_in_any(loadings);
  const Matrix weights = entries_at(loadings, used);
  const Matrix patterns = multiply(entries_at(covariances, used), whitening_);
  Matrix of_absent = root_;
  add_scaled(of_absent.values(), -1, summed_over_ranks(comm, transpose_multiply(weights, patterns)).values());
  const Index step =
      comm.allreduce_min(std::max<Index>(kValuesAtOnce / (std::ssize(used) + std::ssize(root_.values())), 64));
  Matrix scores(data.samples(), root_.rows());
  for (Index first = 0; first < data.samples(); first += step) {
    Matrix values;
    comm.agree(
        [&] { values = values_under(recipe, data, design, used, first, std::min(step, data.samples() - first)); });
    const Matrix amounts = fill_from_patterns(comm, values, patterns, prior_);
    Matrix block = summed_over_ranks(comm, multiply(values, weights));
    add_product_with_transpose(block, 1, amounts, of_absent);
    for (Index l = 0; l < block.columns(); ++l) std::ranges::copy(block.column(l), scores.column(l).begin() + first);
  }
  return scores;
}

}  // namespace spca
