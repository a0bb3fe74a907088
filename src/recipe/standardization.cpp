#include "recipe/standardization.hpp"

#include <cmath>

namespace spca {

Recipe fit_standardization(const ColumnMoments& moments, const Preprocessing& preprocessing) {
  const double root_freedom = std::sqrt(static_cast<double>(moments.storage->rows() - 1));
  Recipe fitted{preprocessing};
  for (const kernels::Moments& column : moments.own) {
    fitted.means.push_back(column.mean);
    fitted.centers.push_back(preprocessing.center ? column.mean : 0);
    fitted.scales.push_back(preprocessing.scale && column.deviation != 0 ? column.deviation / root_freedom : 1);
  }
  return fitted;
}

Vector standardized_norms(const ColumnMoments& moments, const Recipe& recipe) {
  const double root_samples = std::sqrt(static_cast<double>(moments.storage->rows()));
  Vector norms(moments.own.size());
  for (std::size_t j = 0; j < norms.size(); ++j) {
    const kernels::Moments& column = moments.own[j];
    const double offset = root_samples * (column.mean - recipe.centers[j]);
    norms[j] = (offset == 0 ? column.deviation : std::hypot(column.deviation, offset)) / recipe.scales[j];
  }
  return norms;
}

}  // namespace spca
