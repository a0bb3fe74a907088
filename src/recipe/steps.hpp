#pragma once

#include "spca/data/options.hpp"
#include "storage/sample_stream.hpp"

namespace spca {

/// As a number of top variables.
inline constexpr Index kAllVariables = Index{1} << 50;

/// With `counts` and the defaults spelt out.
Preprocessing resolved(Preprocessing preprocessing);
/// Refuses steps that do not go together.
void check_recipe(const Preprocessing& preprocessing);
/// Whether it normalises or logs, which is done a sample at a time.
bool changes_rows(const Preprocessing& preprocessing);
/// Whether it does that, or leaves variables out.
bool has_row_steps(const Preprocessing& preprocessing);

/// Whether it takes a number of top variables, among which no constant one may be, however few the others are.
inline bool leaves_out_constants(const Preprocessing& preprocessing) {
  return preprocessing.top_variables.value_or(kAllVariables) < kAllVariables;
}

/// The steps before centring, in words; empty if there are none. `preprocessing` is resolved.
std::string describe_steps(const Preprocessing& preprocessing, double sample_total);

/// What is done to each sample on its own.
struct RowSteps {
  Vector fillers = {};  ///< For each variable; empty where no value is missing.
  double total = 0;     ///< 0 if samples are not normalised.
  bool takes_logs = false;
  std::vector<std::int32_t> places =
      {};  ///< For each variable, its place among those that stay, or −1; empty if all do.

  /// `kept` ascends.
  void keep_only(IndexSpan kept, Index variables);
  void fill(SampleRows& rows) const;
  /// What a sample's values are multiplied by. An empty sample stays zero.
  double factor_of(Values row) const;
  /// All the steps, in place.
  void apply(SampleRows& rows) const;
};

/// Sums four interleaved parts, which is quicker than one chain of additions.
double quick_sum(Values values);

}  // namespace spca
