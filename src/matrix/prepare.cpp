#include "matrix/prepare.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "matrix/square_factor.hpp"
#include "recipe/filters.hpp"
#include "recipe/scorer.hpp"
#include "recipe/standardization.hpp"
#include "recipe/weighted_columns.hpp"

namespace spca {
namespace {

double unit_for(const Communicator& comm, const Vector& norms) {
  const double largest = comm.allreduce_max(norms.empty() ? 0 : std::ranges::max(norms));
  return largest > 0 ? std::ldexp(1.0, std::ilogb(largest)) : 1;
}

PreparedData assemble(const Dataset& data, const ColumnMoments& moments, Recipe recipe, Vector row_factors = {}) {
  Vector norms = standardized_norms(moments, recipe);
  const double unit = unit_for(data.comm, norms);
  scale(norms, 1 / unit);
  Vector weights = recipe.scales;
  for (double& weight : weights) weight = 1 / weight / unit;
  DataMatrix matrix(
      data.comm, data.partition,
      LocalColumns(moments.storage, recipe.centers, std::move(weights), std::move(norms), std::move(row_factors)));
  PreparedData prepared{std::move(matrix), std::move(recipe), unit, moments.samples - 1, moments.warnings};
  prepared.samples = data.samples();
  return prepared;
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

PreparedData fit_to(const Dataset& data, const Preprocessing& preprocessing, const Design& design, Index& constants) {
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
  PreparedData prepared = assemble(data, moments, std::move(recipe), design.root_weights());
  prepared.values = [filled = Dataset{.comm = data.comm, .partition = data.partition, .storage = moments.storage}] {
    return filled;
  };
  if (!design.empty()) regress(prepared, design);
  constants = design.empty()
                  ? data.comm.allreduce_sum(std::ranges::count(moments.own, 0.0, &kernels::Moments::deviation))
                  : data.variables() - prepared.matrix.live_variables();
  return prepared;
}

Matrix scores_under(const PreparedData& data, const Design& design, const std::vector<SparseVector>& loadings) {
  Matrix scores = data.matrix.times(loadings);
  scale(scores.values(), data.unit);
  const Matrix weights = weights_on_terms(data.matrix.comm(), data.matrix.partition(), data.recipe, loadings);
  for (Index l = 0; l < scores.columns() && !design.empty(); ++l)
    add_scaled(scores.column(l), -1, design.times(weights.column(l), 0, scores.rows()));
  return scores;
}

/// Scores any samples under a fitted recipe, in the user's units, whatever their weights.
std::function<Matrix(const std::vector<SparseVector>&)> scoring(const PreparedData& fitted,
                                                                std::shared_ptr<const Storage> filled, Design design) {
  Vector weights = fitted.recipe.scales;
  for (double& weight : weights) weight = 1 / weight;
  // The norms serve only to mark the columns that are dead.
  const DataMatrix& a = fitted.matrix;
  const PreparedData all{
      {a.comm(), a.partition(), LocalColumns(std::move(filled), fitted.recipe.centers, weights, a.local().norms())},
      fitted.recipe};
  return [all, terms = std::move(design)](const std::vector<SparseVector>& loadings) {
    return scores_under(all, terms, loadings);
  };
}

PreparedData fit_to_samples(const Dataset& data, const Preprocessing& preprocessing, const Design& own_design,
                            IndexSpan samples) {
  if (own_design.total_weight(std::ssize(samples)) <= 1)
    refuse("a part of the samples has too little weight for a variance; give more of them `sample_weights` above 0");
  Dataset part{.comm = data.comm, .partition = data.partition};
  part.comm.agree([&] { part.storage = data.storage->with_rows(samples); });
  Index constants = 0;
  return fit_to(part, preprocessing, own_design, constants);
}

}  // namespace

TrainingSplit split_stored(const Dataset& data, const Preprocessing& preprocessing, const Design& design, bool has_gaps,
                           double unit, IndexSpan samples) {
  const Design own_design = design.with_samples(samples);
  PreparedData fitted = fit_to_samples(data, preprocessing, own_design, samples);
  fitted.matrix.rescale(Vector(data.partition.count(), fitted.unit / unit));
  const bool fills = has_gaps && data.storage->type() >= ElementType::float32;
  const auto scores_of = scoring(fitted, fills ? data.storage->filled(fitted.recipe.means) : data.storage,
                                 design.centred_like(own_design));
  return {std::move(fitted.matrix), [=](const std::vector<SparseVector>& loadings) {
            Matrix scores = scores_of(loadings);
            scale(scores.values(), 1 / unit);
            return scores;
          }};
}

Indices samples_of_parts(IndexSpan part_of_sample, IndexSpan parts) {
  Indices samples = index_range(std::ssize(part_of_sample));
  std::erase_if(samples, [&](Index i) { return std::ranges::count(parts, part_of_sample[i]) == 0; });
  return samples;
}

PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing) {
  Eigensolver eigensolver(data.comm, EigensolverChoice::automatic);
  return prepare(data, preprocessing, eigensolver);
}

PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing, Eigensolver& eigensolver,
                     const std::shared_ptr<const Design>& design) {
  if (preprocessing.covariance) return prepare_covariance(data, preprocessing, eigensolver);
  if (data.samples() < 2) refuse("a variance needs two samples, and the input has one; see `samples_in`");
  Index constants = 0;
  PreparedData prepared = fit_to(data, preprocessing, *design, constants);
  if (looks_symmetric(data)) {
    prepared.warnings.emplace_back(
        "the input is square and symmetric; if it is a covariance or correlation matrix, add `covariance`");
  }
  check_prepared(prepared, constants);
  const Dataset values{.comm = data.comm, .partition = data.partition, .storage = data.storage};
  const bool has_gaps = &prepared.matrix.local().storage() != data.storage.get();
  prepared.split = [=, unit = prepared.unit](IndexSpan samples) {
    return split_stored(values, preprocessing, *design, has_gaps, unit, samples);
  };
  // The tall route sums its parts after filling, so the halves keep the whole data's means here too.
  prepared.divide = [=, filled = prepared.values()](const Indices& part_of_sample, Index /*parts*/) -> JoinParts {
    return [=](IndexSpan parts) {
      const Indices samples = samples_of_parts(part_of_sample, parts);
      return fit_to_samples(filled, preprocessing, design->with_samples(samples), samples);
    };
  };
  if (!design->weights().empty()) prepared.scores = scoring(prepared, prepared.values().storage, *design);
  return prepared;
}

void check_prepared(PreparedData& prepared, Index constants) {
  const Preprocessing& preprocessing = prepared.recipe.preprocessing;
  if (prepared.matrix.live_variables() == 0) {
    refuse("every variable is constant{}, so there is no variance to explain",
           preprocessing.covariates.empty() ? "" : " once the `covariates` are regressed out");
  }
  if (!std::isnormal(prepared.variance(prepared.matrix.sum_of_squares())))
    refuse("the variances are beyond the range of a double; change the units, or use `scale`");
  if (preprocessing.scale && constants > 0 && !leaves_out_constants(preprocessing)) {
    prepared.warnings.push_back(fmt::format("{} constant variable(s) cannot be scaled, and {}", constants,
                                            preprocessing.center ? "get loading 0" : "keep their units"));
  }
}

Matrix stored_scores(const Dataset& data, const Recipe& recipe, const Design& design,
                     const std::vector<SparseVector>& loadings, Missing missing, Names& warnings) {
  const PreparedData prepared = assemble(data, checked_moments(data, missing, recipe.means), recipe);
  std::ranges::copy(prepared.warnings, std::back_inserter(warnings));
  return scores_under(prepared, design, loadings);
}

}  // namespace spca
