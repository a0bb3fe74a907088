#include "parallel/eigensolver.hpp"

#include "core/random.hpp"
#include "core/thresholds.hpp"

namespace spca {

/// Tests AQ = QΛ and QᵀQ = I on a random mix of the vectors, which costs no more than reading them.
bool Eigensolver::holds(const Matrix& a, const Spectrum& spectrum) const {
  return comm_.from_root([&] {
    const KeyedRandom random(0);
    Vector mix;
    Vector scaled_mix;
    for (const double value : spectrum.values) {
      mix.push_back(1 + random.uniform(std::ssize(mix)));
      scaled_mix.push_back(value * mix.back());
    }
    const Vector v = multiply(spectrum.vectors, mix);
    Vector residual = multiply(a, v);
    add_scaled(residual, -1, multiply(spectrum.vectors, scaled_mix));
    Vector drift = transpose_multiply(spectrum.vectors, v);
    add_scaled(drift, -1, mix);
    const double allowed = 1e-12 * norm(mix);
    return norm(residual) <= allowed * norm(a.values()) && norm(drift) <= allowed;
  });
}

Spectrum Eigensolver::solve(const Matrix& a, EigenRange range) {
  const bool large = comm_.size() > 1 && a.rows() >= thresholds().scalapack_order;
  if (choice_ == EigensolverChoice::scalapack || (choice_ == EigensolverChoice::automatic && large)) {
    std::optional<Spectrum> spectrum = comm_.transport().shared_spectrum(a, range);
    if (spectrum && holds(a, *spectrum)) {
      used_scalapack_ = true;
      return std::move(*spectrum);
    }
  }
  Spectrum spectrum;
  comm_.agree_on_root([&] {
    if (range == EigenRange::all) {
      spectrum = symmetric_spectrum(a);
    } else {
      const Eigenpair pair = top_eigenpair(a);
      spectrum = {{pair.value}, Matrix(pair.vector)};
    }
  });
  comm_.bcast(spectrum.values);
  comm_.bcast(spectrum.vectors);
  if (!holds(a, spectrum))
    throw RunError(fmt::format("LAPACK gave a wrong eigenvector at order {}; try another BLAS", a.rows()));
  return spectrum;
}

double Eigensolver::ceiling(const Matrix& a) {
  const double size = comm_.from_root([&] { return norm(a.values()); });
  const double candidate = top(a).value + 1e-11 * size;
  const bool confirmed = comm_.from_root([&] {
    Matrix gap = a;
    scale(gap.values(), -1);
    for (Index i = 0; i < gap.rows(); ++i) gap(i, i) += candidate;
    return is_positive_definite(std::move(gap));
  });
  return confirmed ? candidate + 1e-11 * size : size;
}

Eigenpair Eigensolver::top(const Matrix& a) {
  const Spectrum spectrum = solve(a, EigenRange::top);
  return {spectrum.values[0], to_vector(spectrum.vectors.values())};
}

}  // namespace spca
