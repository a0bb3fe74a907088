#pragma once

#include "matrix/prepare.hpp"

namespace spca {

/// ((X − center) / scale) · loadingsᵀ.
Matrix scores_of(const PreparedData& data, const std::vector<SparseVector>& loadings);

/// The least-squares estimate of the data from its scores S and loadings L: center + scale · S(LLᵀ)⁺L.
class Reconstruction {
 public:
  Reconstruction(const PreparedData& data, const std::vector<SparseVector>& loadings, const Matrix& scores);

  void fill_column(Index own, std::span<double> out) const;

 private:
  const PreparedData& data_;
  Matrix own_loadings_;  ///< L's columns on this rank.
  Matrix coefficients_;  ///< S(LLᵀ)⁺.
};

}  // namespace spca
