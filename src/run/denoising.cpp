#include "run/denoising.hpp"

#include "matrix/square_factor.hpp"
#include "methods/signal/factor_model.hpp"

namespace spca {

Matrix remembered_factors(const DataMatrix& a, const Run& run, Index count) {
  const auto find = [&] {
    return shared_factors(a, count, run.options.seed, run.options.panel ? FactorEffort::thorough : FactorEffort::quick);
  };
  if (!run.journal().is_kept()) return find();
  const std::vector<SparseVector> columns = run.once("factors", [&] {
    const Matrix found = find();
    std::vector<SparseVector> spread;
    for (Index j = 0; j < found.columns(); ++j)
      spread.push_back({a.partition().own_range(), to_vector(found.column(j))});
    return spread;
  });
  Matrix factors(a.partition().count(), std::ssize(columns));
  for (Index j = 0; j < factors.columns(); ++j) {
    for (Index i = 0; i < columns[j].size(); ++i)
      factors(columns[j].indices[i] - a.partition().first(), j) = columns[j].values[i];
  }
  return factors;
}

PreparedData shared_part(const PreparedData& data, const DataMatrix& a, const Run& run) {
  const Matrix factors = remembered_factors(a, run, run.options.factors.value_or(component_count(run.options)));
  const Matrix rows = factors.columns() > 0 ? factors.transposed() : Matrix(1, factors.rows());
  return {.matrix = matrix_of_columns(a, a.partition(), rows),
          .recipe = {.preprocessing = {.covariance = true}},
          .unit = data.unit,
          .degrees_of_freedom = data.degrees_of_freedom,
          .selected = data.selected,
          .source = {.excluded = data.source.excluded}};
}

}  // namespace spca
