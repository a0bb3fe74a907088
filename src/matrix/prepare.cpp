#include "matrix/prepare.hpp"

#include <algorithm>
#include <cmath>

#include "recipe/standardization.hpp"
#include "recipe/survey.hpp"
#include "recipe/weighted_columns.hpp"

namespace spca {
namespace {

double unit_for(const Communicator& comm, const Vector& norms) {
  const double largest = comm.allreduce_max(norms.empty() ? 0 : std::ranges::max(norms));
  return largest > 0 ? std::ldexp(1.0, std::ilogb(largest)) : 1;
}

/// Projects the covariates out, and brings the scales up to date.
void regress(PreparedData& prepared, const Design& design) {
  DataMatrix& a = prepared.matrix;
  Recipe& recipe = prepared.recipe;
  const Index own = a.partition().count();
  recipe.terms = design.terms();
  for (CovariateTerm& term : recipe.terms) term.effects.resize(own);
  const Matrix basis = design.orthonormalizer();
  for (Index r = 0; r < basis.columns(); ++r) {
    Vector direction = design.times(basis.column(r), 0, a.samples());
    scale_each(direction, a.local().row_factors());
    Vector products = a.transpose_times(direction);
    for (Index j = 0; j < own; ++j) products[j] *= prepared.unit * recipe.scales[j];
    for (Index t = 0; t < design.size(); ++t) add_scaled(recipe.terms[t].effects, basis(t, r), products);
    a.project_out(direction);
  }
  Indices explained;
  Vector factors(own, 1);
  Vector norms(own);
  for (Index j = 0; j < own; ++j) {
    const double left = a.local().norms()[j];
    if (square(left) <= kExplainedShare * square(a.local().undeflated_norms()[j])) {
      explained.push_back(a.partition().first() + j);
      recipe.scales[j] = 1;
      continue;
    }
    if (recipe.preprocessing.scale && recipe.preprocessing.scale_by != ScaleBy::allele_frequency)
      factors[j] = a.local().undeflated_norms()[j] / left;
    recipe.scales[j] /= factors[j];
    norms[j] = left * factors[j];
  }
  a.exclude(explained);
  const double change = unit_for(a.comm(), norms);
  scale(factors, 1 / change);
  prepared.unit *= change;
  a.rescale(factors);
}

}  // namespace

PreparedData prepare_columns(const Dataset& data, const Preprocessing& preprocessing, const Design& design) {
  ColumnMoments moments = weighted_moments(data, preprocessing.missing, design.weights());
  for (kernels::Moments& column : moments.own) {
    if (is_made_constant(preprocessing, column.mean, column.deviation / std::sqrt(moments.samples)))
      column.deviation = 0;
  }
  if (preprocessing.scale_by == ScaleBy::allele_frequency) {
    data.comm.agree([&] {
      for (const kernels::Moments& column : moments.own)
        require_allele_counts(preprocessing, column.minimum, column.maximum);
    });
  }
  Recipe recipe = fit_standardization(moments, preprocessing);
  if (preprocessing.about_medians)
    data.comm.agree([&] { recipe.centers = column_medians(*moments.storage, design.weights()); });
  Vector norms = standardized_norms(moments, recipe);
  const double unit = unit_for(data.comm, norms);
  scale(norms, 1 / unit);
  Vector weights = recipe.scales;
  for (double& weight : weights) weight = 1 / weight / unit;
  LocalColumns columns(moments.storage, recipe.centers, std::move(weights), std::move(norms), design.root_weights());
  PreparedData prepared{
      {data.comm, data.partition, std::move(columns)}, std::move(recipe), unit, moments.samples - 1, moments.warnings};
  prepared.samples = data.samples();
  prepared.values = moments.storage;
  if (!design.empty()) regress(prepared, design);
  prepared.constants = design.empty()
                           ? data.comm.allreduce_sum(std::ranges::count(moments.own, 0.0, &kernels::Moments::deviation))
                           : data.variables() - prepared.matrix.live_variables();
  return prepared;
}

}  // namespace spca
