#include "methods/common/gradient_scheme.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/linear_algebra.hpp"

namespace spca {
namespace {

/// The rows of a square factor may differ from run to run; then a saved point means something else, and is dropped.
Ascent saved_or_new(Frame& frame, const std::function<Evaluation(const Matrix&)>& evaluate, Matrix start) {
  Ascent saved;
  double objective = 0;
  const bool is_usable = frame.restore(saved, objective) && saved.point.rows() == start.rows() &&
                         std::abs(evaluate(saved.point).objective - objective) <= 1e-11 * std::abs(objective);
  return is_usable ? std::move(saved) : Ascent{std::move(start)};
}

}  // namespace

Ascent maximize_convex(const Communicator& comm, const std::function<Evaluation(const Matrix&)>& evaluate, Matrix start,
                       const StopRule& stop, Monitor& monitor) {
  Frame frame(monitor.journal(), "ascent");
  Ascent ascent = saved_or_new(frame, evaluate, std::move(start));
  Vector message(ascent.point.values().size() + 1);
  while (!ascent.converged && ascent.iterations < stop.max_iterations) {
    const Evaluation at = evaluate(ascent.point);
    frame.step(ascent, at.objective);
    if (comm.is_root()) {
      std::ranges::copy(polar_factor(at.gradient, ascent.point).values(), message.begin());
      const double gain = at.objective - ascent.objective;
      message.back() = ascent.iterations > 0 && gain <= stop.tolerance * std::abs(ascent.objective) ? 1 : 0;
    }
    comm.bcast_values(message);
    ascent = {Matrix(at.gradient.rows(), at.gradient.columns(), message), at.objective, ascent.iterations + 1,
              message.back() != 0};
    monitor.report_iteration(ascent.iterations);
  }
  return ascent;
}

}  // namespace spca
