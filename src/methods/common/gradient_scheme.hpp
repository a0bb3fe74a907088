#pragma once

#include <functional>

#include "methods/common/task.hpp"

namespace spca {

/// f(X), and any positive multiple of a subgradient there.
struct Evaluation {
  double objective;
  Matrix gradient;
};

struct Ascent {
  Matrix point;
  double objective = 0;  ///< At the iterate before `point`.
  Index iterations = 0;
  bool converged = false;

  void fields(auto& visit) { visit(point, objective, iterations, converged); }
};

/// Maximises a convex f over the matrices with orthonormal columns, which for one column is the unit sphere, by
/// X ← argmax ⟨f′(X), Y⟩. This is Algorithm 1 of Journée, Nesterov, Richtárik and Sepulchre (2010).
/// All ranks evaluate; rank 0 takes the step, and broadcasts it with the decision to stop, which is made when f
/// has grown by at most the tolerance, relatively.
Ascent maximize_convex(const Communicator& comm, const std::function<Evaluation(const Matrix&)>& evaluate, Matrix start,
                       const StopRule& stop, Monitor& monitor);

}  // namespace spca
