// For a support S with k members, λmax(Σ_S) is at most its trace, and at most λmax(Σ).
#include <algorithm>

#include "bounds/bounds.hpp"
#include "matrix/gram_products.hpp"
#include "parallel/top_k.hpp"

namespace spca {

double sum_of_largest(const DataMatrix& a, Values own_values, Index count) {
  if (count == 0) return 0;
  return a.comm().allreduce_sum(sum(top_k(a.comm(), own_values, a.partition().first(), count).values)) * (1 + 3e-10);
}

void trace_bound(Proof& proof) {
  proof.lower_to(sum_of_largest(proof.matrix(), own_variances(proof.matrix()), proof.k()));
}

bool top_eigenvalue_bound(Proof& proof, const Deadline& deadline) {
  const DataMatrix& a = proof.matrix();
  const Index order = shorter_side(a);
  const double flops =
      static_cast<double>(order) *
      (0.3 * static_cast<double>(a.samples()) * static_cast<double>(a.variables()) + 2 * square(order));
  Eigensolver& eigensolver = proof.task().eigensolver;
  if (!eigensolver.has_room(order, kDualMatrices) || !deadline.affords(flops, a.comm().size())) return false;
  proof.lower_to(eigensolver.ceiling(smaller_gram(a, eigensolver.layout(order))));
  return true;
}

}  // namespace spca
