#pragma once

#include <cstdint>

#include "core/random.hpp"
#include "spca/core/sparse_vector.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// X = noise + Σⱼ √strengthⱼ · uⱼzⱼᵀ, with standard normal noise and uⱼ. The planted zⱼ have disjoint random supports
/// and equal weights of random sign. With no strengths it is pure noise.
struct Model {
  Index samples = 0;
  Index variables = 0;
  Index cardinality = 0;
  Vector strengths = {};
  std::uint64_t seed = 1;
};

/// Makes any column of a model on any rank, always the same.
class Generator {
 public:
  explicit Generator(Model model);

  void fill_column(Index variable, std::span<double> out) const;
  /// The whole of each zⱼ.
  const std::vector<SparseVector>& planted() const { return planted_; }
  Dataset dataset(const Communicator& comm) const;

 private:
  Model model_;
  KeyedRandom random_;
  std::vector<SparseVector> planted_;
};

/// Each entry is non-zero with probability `density`, and then standard normal.
Dataset sparse_noise(const Communicator& comm, const Model& model, double density);

}  // namespace spca
