#pragma once

#include <functional>

#include "linalg/linear_algebra.hpp"
#include "parallel/communicator.hpp"

namespace spca {

/// A residual this small, relative to the eigenvalue, is full accuracy.
inline constexpr double kFullAccuracy = 1e-13;
inline constexpr Index kMostLanczosSteps = 20000;

struct LanczosResult : Eigenpair {
  Index steps = 0;
  bool converged = false;

  void fields(auto& visit) { visit(value, vector, steps, converged); }
};

/// The largest eigenpair of a symmetric operator, which all ranks apply together. Rank 0 keeps the basis and
/// broadcasts each next vector. Where the top eigenvalue repeats, the answer is the start's part in its eigenspace.
LanczosResult lanczos(const Communicator& comm, const std::function<Vector(Values)>& apply, Vector start,
                      double tolerance = kFullAccuracy, Index max_steps = kMostLanczosSteps, Index steps_per_test = 1);

/// The same for a matrix on this rank alone.
LanczosResult lanczos(const Matrix& symmetric, Vector start, double tolerance = kFullAccuracy);

}  // namespace spca
