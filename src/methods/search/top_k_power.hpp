#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// One start on its way up. All but the loading is the same on every rank.
struct Climber {
  Vector direction;      ///< x = Az / ‖Az‖.
  SparseVector loading;  ///< z, at any scale. Empty for a start that is only a direction.
  double value = 0;      ///< ‖Az‖² / ‖z‖².
  double gain = 0;       ///< In its last step.
  double support_key = -1;
  bool settled = false;

  /// The direction follows from the loading.
  template <class Visit>
  void fields(Visit& visit) {
    visit(loading, value, gain, support_key, settled);
  }
};

/// Gives each unsettled climber the loading in `loadings`, in order, and brings the rest of it up to date.
void move_climbers(const DataMatrix& a, std::vector<Climber>& climbers, std::vector<SparseVector> loadings,
                   double tolerance);

/// One step of z ← top-k of Aᵀx, x ← Az / ‖Az‖ for all unsettled climbers, which share a pass over the matrix.
void top_k_step(const DataMatrix& a, std::vector<Climber>& climbers, Index k, Signs signs, double tolerance);

/// Orders by value, best first, and merges climbers that have met on one support.
void rank_climbers(std::vector<Climber>& climbers);

/// The top `count` of Aᵀx for each unsettled climber.
std::vector<SparseVector> aligned_with_unsettled(const DataMatrix& a, const std::vector<Climber>& climbers, Index count,
                                                 Signs signs);

}  // namespace spca
