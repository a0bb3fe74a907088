#pragma once

#include "recipe/clipping.hpp"
#include "recipe/steps.hpp"
#include "storage/sample_stream.hpp"

namespace spca {

/// What is done to each sample on its own.
struct RowSteps {
  RowSteps() = default;
  /// `preprocessing` is resolved.
  RowSteps(const Preprocessing& preprocessing, double sample_total);

  Vector fillers = {};  ///< For each variable; empty where no value is missing.
  double total = 0;     ///< 0 if samples are not normalised.
  bool takes_logs = false;
  std::vector<Step::Map*> maps = {};
  /// For each variable, its place among those that stay, or −1; empty if all do.
  std::vector<std::int32_t> places = {};
  /// For those that stay, if they are clipped. Each then loses what 0 is clipped to, so that zeros stay zeros.
  std::vector<Limits> limits = {};

  /// `kept` ascends.
  void keep_only(IndexSpan kept, Index variables);
  void fill(SampleRows& rows) const;
  /// What a sample's values are multiplied by. An empty sample stays zero.
  double factor_of(Values row) const;
  /// Multiplies by the factor, and then takes the maps.
  void map(std::span<double> row, double factor) const;
  /// All the steps, in place.
  void apply(SampleRows& rows) const;
};

/// Sums four interleaved parts, which is quicker than one chain of additions.
double quick_sum(Values values);

}  // namespace spca
