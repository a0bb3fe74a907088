#pragma once

#include "parallel/partition.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// The least-squares estimate of the data from its scores S and loadings L: center + scale · S(LLᵀ)⁺L.
class Reconstruction {
 public:
  Reconstruction(const Communicator& comm, const Partition& partition, const Recipe& recipe,
                 const std::vector<SparseVector>& loadings, const Matrix& scores);

  void fill_column(Index own, std::span<double> out) const;

 private:
  const Recipe& recipe_;
  Index first_;
  Matrix own_loadings_;  ///< L's columns on this rank.
  Matrix coefficients_;  ///< S(LLᵀ)⁺.
};

}  // namespace spca
