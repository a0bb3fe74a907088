#pragma once

#include <array>
#include <string>
#include <vector>

#include "spca/core/types.hpp"

// What subset, rip and enrich return.
namespace spca {

struct SubsetResult {
  std::vector<Index> support;        ///< Ascending.
  std::vector<double> coefficients;  ///< In the units of the data.
  double intercept = 0;
  double rss = 0;
  double lower_bound = 0;  ///< No k variables leave a smaller residual sum of squares.
  bool proven_optimal = false;
  bool bound_is_trivial = false;
  std::vector<std::string> warnings = {};
};

struct Interval {
  double lower = 0;
  double upper = 0;
};

struct IsometryResult {
  /// δ_S, δ_2S and δ_3S, where δ_S is the least δ with 1 − δ ≤ ‖Fz‖² ≤ 1 + δ for all S-sparse unit z.
  std::array<Interval, 3> constants;

  /// The recovery condition of Candès and Tao (2005), δ_S + δ_2S + δ_3S < 1, is proven or disproven.
  bool condition_holds() const { return constants[0].upper + constants[1].upper + constants[2].upper < 1; }
  bool condition_fails() const { return constants[0].lower + constants[1].lower + constants[2].lower >= 1; }
};

/// One component's overlap with one set. Sizes count measured names.
struct Overlap {
  Index component;
  std::string set;
  Index component_size;
  Index set_size;
  std::vector<std::string> members;
  double p_value;
  double q_value = 1;           ///< Benjamini and Hochberg's, over all components and sets.
  std::vector<int> signs = {};  ///< Of the members' loadings, as 1 or −1.
  int side = 0;                 ///< The sign of the variables that were tested; 0 if all were.
};

struct Enrichment {
  Index measured = 0;  ///< Distinct names: a gene with several probes counts once.
  Index tested_sets = 0;
  Index significant_sets = 0;
  std::vector<Overlap> overlaps;  ///< Those that are not empty, by component and then by p-value.
  std::vector<std::string> warnings;

  /// The pathway enrichment index of Journée et al. (2010), §5.2.
  double index() const { return static_cast<double>(significant_sets) / static_cast<double>(tested_sets); }
};

}  // namespace spca
