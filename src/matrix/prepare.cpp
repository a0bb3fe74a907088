#include "matrix/prepare.hpp"

#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "matrix/square_factor.hpp"

namespace spca {
namespace {

using kernels::Moments;

DataMatrix standardized(const Dataset& data, std::shared_ptr<const Storage> storage,
                        const Standardization& standardization, Vector norms, double unit) {
  scale(norms, 1 / unit);
  Vector weights = standardization.scales;
  for (double& weight : weights) weight = 1 / weight / unit;
  return {data.comm, data.partition,
          LocalColumns(std::move(storage), standardization.centers, std::move(weights), std::move(norms))};
}

PreparedData assemble(const Dataset& data, const ColumnMoments& moments, Standardization standardization) {
  Vector norms = standardized_norms(moments, standardization);
  const double largest = data.comm.max(norms.empty() ? 0 : std::ranges::max(norms));
  const double unit = largest > 0 ? std::ldexp(1.0, std::ilogb(largest)) : 1;
  DataMatrix matrix = standardized(data, moments.storage, standardization, std::move(norms), unit);
  return {.matrix = std::move(matrix),
          .standardization = std::move(standardization),
          .unit = unit,
          .degrees_of_freedom = static_cast<double>(data.samples() - 1),
          .warnings = moments.warnings,
          .raw = data.storage};
}

}  // namespace

PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing) {
  Eigensolver eigensolver(data.comm, EigensolverChoice::automatic);
  return prepare(data, preprocessing, eigensolver);
}

PreparedData prepare(const Dataset& data, const Preprocessing& preprocessing, Eigensolver& eigensolver) {
  if (preprocessing.covariance) return prepare_covariance(data, preprocessing, eigensolver);
  if (data.samples() < 2) refuse("a variance needs two samples, and the input has one; see `samples_in`");
  const ColumnMoments moments = checked_moments(data, preprocessing.missing);
  PreparedData prepared = assemble(data, moments, fit_standardization(moments, preprocessing));
  prepared.preprocessing = preprocessing;
  if (prepared.matrix.live_variables() == 0) refuse("every variable is constant, so there is no variance to explain");
  if (!std::isnormal(prepared.variance(prepared.matrix.sum_of_squares()))) {
    refuse("the variances are beyond the range of a double; change the units, or use `scale`");
  }
  if (looks_symmetric(data)) {
    prepared.warnings.emplace_back(
        "the input is square and symmetric; if it is a covariance or correlation matrix, add `covariance`");
  }
  const Index constants = data.comm.sum(std::ranges::count(moments.own, 0.0, &Moments::deviation));
  if (preprocessing.scale && constants > 0) {
    prepared.warnings.push_back(fmt::format("{} constant variable(s) cannot be scaled, and {}", constants,
                                            preprocessing.center ? "get loading 0" : "keep their units"));
  }
  return prepared;
}

TrainingSplit split_for_training(const PreparedData& data, IndexSpan samples) {
  Dataset part{.comm = data.matrix.comm(), .partition = data.matrix.partition()};
  part.comm.agree([&] { part.storage = data.raw->with_rows(samples); });
  const ColumnMoments moments = checked_moments(part, data.preprocessing.missing);
  const Standardization fitted = fit_standardization(moments, data.preprocessing);
  const Vector norms = standardized_norms(moments, fitted);
  const bool has_gaps = &data.matrix.local().storage() != data.raw.get();
  TrainingSplit split{
      standardized(part, moments.storage, fitted, norms, data.unit),
      standardized(part, has_gaps ? data.raw->filled(fitted.means) : data.raw, fitted, norms, data.unit)};
  split.training.set_execution(data.matrix.execution());
  return split;
}

PreparedData prepare_like(const Dataset& data, Standardization standardization, Missing missing) {
  const ColumnMoments moments = checked_moments(data, missing, standardization.means);
  return assemble(data, moments, std::move(standardization));
}

}  // namespace spca
