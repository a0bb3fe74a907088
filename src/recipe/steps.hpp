#pragma once

#include "core/matrix.hpp"
#include "spca/data/options.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// As a number of top variables.
inline constexpr Index kAllVariables = Index{1} << 50;

/// With `counts` and the defaults spelt out.
Preprocessing resolved(Preprocessing preprocessing);
class Survey;
class StoredSurvey;

/// A step of the recipe. It is the same on either route, and has at most one of the last three members.
struct Step {
  /// Replaces each value x of a sample by f(factor · x), where f(0) = 0.
  using Map = void(std::span<double> row, double factor);

  /// The preprocessing that these get is resolved.
  bool (*is_asked)(const Preprocessing&);
  /// Empty if it has done nothing.
  std::string (*words)(const Recipe& fitted);
  /// Leaves variables out by their statistics. Collective, as is the next.
  void (*select)(Survey&, const Preprocessing&) = nullptr;
  /// The same by their values, which rules the tall route out.
  void (*select_in_storage)(StoredSurvey&, const Preprocessing&) = nullptr;
  Map* map = nullptr;
};

/// Those that it asks for, in their order.
std::vector<const Step*> steps_of(const Preprocessing& preprocessing);

inline bool has_fitted_fill(const Preprocessing& preprocessing) {
  return preprocessing.missing == Missing::half_min || preprocessing.missing == Missing::low_rank;
}
/// Whether it has steps that make a new matrix in memory, before the others see the data.
inline bool cleans(const Preprocessing& preprocessing) {
  return !preprocessing.missing_values.empty() || preprocessing.max_missing_per_sample || preprocessing.log2 ||
         has_fitted_fill(preprocessing);
}

bool normalizes(const Preprocessing& preprocessing);
/// Whether it normalises or maps the values, which is done a sample at a time.
bool changes_rows(const Preprocessing& preprocessing);
/// Whether it does that, or leaves variables out.
bool has_row_steps(const Preprocessing& preprocessing);

/// Whether it takes a number of top variables, among which no constant one may be, however few the others are.
inline bool leaves_out_constants(const Preprocessing& preprocessing) {
  return preprocessing.top_variables.value_or(kAllVariables) < kAllVariables;
}

/// The steps before centring, in words; empty if there are none. `preprocessing` is resolved.
std::string describe_steps(const Preprocessing& preprocessing, double sample_total);

}  // namespace spca
