#include "recipe/standardization.hpp"

#include <cmath>

#include "recipe/steps.hpp"

namespace spca {

bool is_made_constant(const Preprocessing& preprocessing, double mean, double deviation) {
  constexpr double kRoundingOfTotals = 1e-13;
  return deviation <= kRoundingOfTotals * std::abs(mean) && changes_rows(preprocessing);
}

double center_for(const Preprocessing& preprocessing, double mean, bool is_constant) {
  return preprocessing.center || (is_constant && leaves_out_constants(preprocessing)) ? mean : 0;
}

double scale_for(const Preprocessing& preprocessing, double mean, double deviation) {
  // With f = mean / 2, this is √(2f(1 − f)).
  if (preprocessing.scale_by == ScaleBy::allele_frequency)
    return mean > 0 && mean < 2 ? std::sqrt(mean * (1 - mean / 2)) : 1;
  if (!preprocessing.scale || deviation == 0) return 1;
  return preprocessing.scale_by == ScaleBy::pareto ? std::sqrt(deviation) : deviation;
}

Recipe fit_standardization(const ColumnMoments& moments, const Preprocessing& preprocessing) {
  const double root_freedom = std::sqrt(moments.samples - 1);
  Recipe fitted{preprocessing};
  for (const kernels::Moments& column : moments.own) {
    fitted.means.push_back(column.mean);
    fitted.centers.push_back(center_for(preprocessing, column.mean, column.deviation == 0));
    fitted.scales.push_back(scale_for(preprocessing, column.mean, column.deviation / root_freedom));
  }
  return fitted;
}

Vector standardized_norms(const ColumnMoments& moments, const Recipe& recipe) {
  const double root_samples = std::sqrt(moments.samples);
  Vector norms(moments.own.size());
  for (std::size_t j = 0; j < norms.size(); ++j) {
    const kernels::Moments& column = moments.own[j];
    const double offset = root_samples * (column.mean - recipe.centers[j]);
    norms[j] = (offset == 0 ? column.deviation : std::hypot(column.deviation, offset)) / recipe.scales[j];
  }
  return norms;
}

}  // namespace spca
