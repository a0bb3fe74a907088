// Lanczos with full reorthogonalisation, restarted from the Ritz vector. Most calls start near the answer and end in a
// few steps, so it tests for convergence often.
#include "methods/common/lanczos.hpp"

#include <algorithm>
#include <cmath>

namespace spca {
namespace {

class KrylovSpace {
 public:
  KrylovSpace(Index order, Index steps_per_test)
      : capacity_(std::clamp<Index>((Index{1} << 23) / order, 24, 240)), steps_per_test_(steps_per_test) {}

  /// Takes in w = Mv, and turns v into the next vector to apply, or into the Ritz vector at the end.
  /// Returns whether the residual is within the tolerance.
  bool extend(std::span<double> v, Vector w, double tolerance, bool last_step) {
    basis_.append(v);
    diagonal_.push_back(dot(v, w));
    orthogonalize(w, basis_);
    const double beta = normalize(w);
    if (basis_.columns() % steps_per_test_ != 0 && !last_step &&
        basis_.columns() < std::min(capacity_, basis_.rows()) && beta > 1e-4 * std::abs(diagonal_[0])) {
      off_diagonal_.push_back(beta);
      std::ranges::copy(w, v.begin());
      return false;
    }
    const Eigenpair ritz = top_tridiagonal_eigenpair(diagonal_, off_diagonal_);
    value_ = ritz.value;
    const bool converged =
        beta * std::abs(ritz.vector.back()) <= tolerance * std::abs(value_) || basis_.columns() == basis_.rows();
    off_diagonal_.push_back(beta);
    if (converged || last_step || basis_.columns() == capacity_) {
      w = multiply(basis_, ritz.vector);
      normalize(w);
      basis_ = {};
      diagonal_.clear();
      off_diagonal_.clear();
    }
    std::ranges::copy(w, v.begin());
    return converged;
  }

  double value() const { return value_; }

 private:
  Index capacity_;
  Index steps_per_test_;
  Matrix basis_;
  Vector diagonal_;
  Vector off_diagonal_;
  double value_ = 0;
};

}  // namespace

LanczosResult lanczos(const Communicator& comm, const std::function<Vector(Values)>& apply, Vector start,
                      double tolerance, Index max_steps, Index steps_per_test) {
  const Index order = std::ssize(start);
  LanczosResult result;
  result.converged = normalize(start) == 0;
  Vector message = std::move(start);
  message.resize(order + 2);
  const std::span<double> v = std::span(message).first(order);
  KrylovSpace space(std::max<Index>(order, 1), steps_per_test);
  while (!result.converged && result.steps < max_steps) {
    Vector w = apply(v);
    ++result.steps;
    if (comm.is_root()) {
      message[order] = space.extend(v, std::move(w), tolerance, result.steps == max_steps) ? 1 : 0;
      message[order + 1] = space.value();
    }
    comm.bcast_values(message);
    result.converged = message[order] != 0;
  }
  result.value = message[order + 1];
  result.vector = to_vector(v);
  return result;
}

LanczosResult lanczos(const Matrix& symmetric, Vector start, double tolerance) {
  // A test costs several of a small matrix's steps.
  const Index steps_per_test = symmetric.rows() <= 256 ? 4 : 1;
  return lanczos(
      {}, [&](Values v) { return transpose_multiply(symmetric, v); }, std::move(start), tolerance, kMostLanczosSteps,
      steps_per_test);
}

}  // namespace spca
