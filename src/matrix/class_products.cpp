#include "matrix/class_products.hpp"

#include "linalg/linear_algebra.hpp"
#include "matrix/resampling.hpp"

namespace spca {
namespace {

/// Each column holds some sums over the samples of each class. They become sums with the centred indicators.
void centre_classes(Matrix& sums, const Design& classes) {
  const Vector shares = column_of(classes.terms(), &CovariateTerm::mean);
  for (Index j = 0; j < sums.columns(); ++j) add_scaled(sums.column(j), -sum(sums.column(j)), shares);
}

/// The classes' sums of the variables, and then of the covariates' terms. The rows of a factor are no samples, so
/// this takes a pass.
Matrix streamed_sums(const PreparedData& data, const Design& classes, Journal& journal) {
  const Design& covariates = *data.source.design;
  const Index count = classes.size();
  const Index variables = data.matrix.variables();
  Matrix sums(count, variables + covariates.size());
  Passes passes = passes_over(data);
  passes.journal = &journal;
  passes.add_up("summing the classes", sums.values(), [&](const Passes::Share& share, SampleRows& rows) {
    data.source.fit.steps.apply(rows);
    for (Index i = 0; i < rows.count(); ++i) {
      const Index sample = rows.first + i;
      const auto own = static_cast<Index>(classes.columns()[0].values[sample]);
      const auto add = [&](Index j, double value) { share.sums[j * count + own] += classes.weight_of(sample) * value; };
      for (Index e = rows.starts[i]; e < rows.starts[i + 1]; ++e) add(rows.variables[e], rows.values[e]);
      covariates.for_each_term(sample, [&](Index term, double value) { add(variables + term, value); });
    }
  });
  centre_classes(sums, classes);
  return sums;
}

}  // namespace

Matrix class_products(const PreparedData& data, const Design& classes, Journal& journal) {
  const DataMatrix& a = data.matrix;
  const Matrix basis = classes.orthonormalizer();
  if (data.rows_are_samples()) {
    Matrix contrasts;
    for (Index r = 0; r < basis.columns(); ++r) {
      contrasts.append(classes.times(basis.column(r), 0, a.samples()));
      scale_each(contrasts.column(r), a.local().row_factors());
    }
    return a.transpose_times(contrasts, a.partition().own_range());
  }
  const Matrix sums = streamed_sums(data, classes, journal);
  const Recipe& recipe = data.recipe;
  Matrix own = sums.select_columns(a.partition().own_range());
  for (Index i = 0; i < own.columns(); ++i) {
    for (Index t = 0; t < std::ssize(recipe.terms); ++t)
      add_scaled(own.column(i), -recipe.terms[t].effects[i], sums.column(a.variables() + t));
    scale(own.column(i), a.local().norms()[i] > 0 ? 1 / recipe.scales[i] / data.unit : 0);
  }
  return transpose_multiply(own, basis);
}

}  // namespace spca
