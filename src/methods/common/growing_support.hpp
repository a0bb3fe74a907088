#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// A support S that grows, with the smaller of A_SᵀA_S and A_S A_Sᵀ kept up to date for the shared eigensolver.
class GrowingSupport {
 public:
  /// Refuses a `final_size` whose matrix would pass the limit.
  GrowingSupport(const DataMatrix& a, Eigensolver& eigensolver, Index final_size);

  Index size() const { return std::ssize(members_); }
  void add(Index variable);

  /// λmax(A_S A_Sᵀ), with its vector over the samples.
  Eigenpair leading() const;
  /// All eigenpairs of A_S A_Sᵀ whose value is more than rounding.
  Spectrum spectrum() const;
  Solution solution(const Eigenpair& leading) const;

 private:
  bool is_outer() const { return size() > a_.samples(); }
  /// A_S V, with unit columns.
  Matrix to_samples(const Matrix& v) const;

  const DataMatrix& a_;
  Eigensolver& eigensolver_;
  Indices members_;
  Indices own_;  ///< This rank's members, ascending.
  Indices own_places_;
  Matrix square_;
};

}  // namespace spca
