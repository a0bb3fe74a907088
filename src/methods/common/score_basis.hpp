#pragma once

#include "core/orthonormal_basis.hpp"
#include "matrix/prepare.hpp"

namespace spca {

/// The scores Az of successive loadings as QR, where R_jj² is the variance that loading j adds.
/// Rounding puts an error of about ε·sₗ in score l, with sₗ = Σᵢ |zᵢ|‖aᵢ‖. Direction j mixes the scores with the
/// weights R⁻¹ₗⱼ, so its error is about ε·gⱼ, where gⱼ = Σₗ sₗ|R⁻¹ₗⱼ| is its growth. The matrices must outlive this.
class ScoreBasis {
 public:
  /// With this much growth, what a score seems to add is rounding error.
  static constexpr double kNoiseGrowth = 1e12;

  struct Step {
    Vector scores;
    double added = 0;  ///< 0 where it is rounding error.
    double growth = HUGE_VAL;
    Vector direction = {};
    Vector mix = {};  ///< sₗR⁻¹ₗⱼ.
  };

  explicit ScoreBasis(const DataMatrix& a, const DataMatrix* negative = nullptr);
  /// Measures an indefinite covariance as it was given.
  explicit ScoreBasis(const PreparedData& data)
      : ScoreBasis(data.matrix, data.negative_part ? &*data.negative_part : nullptr) {}

  /// What z would add. Collective.
  Step examine(const SparseVector& z) const;
  /// Takes in the step that was examined last, unless it adds nothing.
  void keep(const Step& step);
  /// Both.
  Step add(const SparseVector& z);

 private:
  const DataMatrix& a_;
  const DataMatrix* negative_;
  OrthonormalBasis directions_;  ///< The rows of the negative part follow the samples.
  std::vector<Vector> mixes_;
};

}  // namespace spca
