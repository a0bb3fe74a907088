// Theorem 6 of d'Aspremont, Bach and El Ghaoui (2008). With x the incumbent's direction and cᵢ = aᵢᵀx, take
// Yᵢ along cᵢaᵢ − ρx where cᵢ² > ρ, and along aᵢ − cᵢx elsewhere. The bound is convex in ρ between the (k + 1)-th and
// the k-th largest cᵢ², and a golden-section search finds its least.
#include <algorithm>

#include "bounds/bounds.hpp"
#include "bounds/parts/dual_matrix.hpp"
#include "matrix/screened_products.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

BoundLine rank_one_line(const DataMatrix& a, Values x, double rho, Eigensolver& eigensolver) {
  CyclicMatrix g(eigensolver.layout(a.samples()));
  for_each_block_above(a, rho, [&](const Matrix& block) {
    Matrix y = block;
    for (Index j = 0; j < y.columns(); ++j) {
      const double c = dot(block.column(j), x);
      add_scaled(y.column(j), c * c > rho ? -rho / c : -c, x);
      make_feasible(y.column(j), block.column(j), rho);
    }
    g.add_sum(y, y);
  });
  return {eigensolver.ceiling(g), rho};
}

}  // namespace

std::vector<BoundLine> rank_one_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline) {
  constexpr double kGolden = 0.381966;
  constexpr Index kMostTrials = 24;
  const Vector x = proof.incumbent().direction;
  const std::vector<SparseVector> top = top_products(candidates, Matrix(x), proof.k() + 1);
  double low = square(kth_magnitudes(candidates.comm(), top, proof.k() + 1)[0]);
  double high = square(kth_magnitudes(candidates.comm(), top, proof.k())[0]);
  std::vector<BoundLine> lines;
  BoundLine best{};
  while (high > low * (1 + 1e-9) && std::ssize(lines) < kMostTrials && !proof.is_closed() &&
         deadline.affords(dual_flops(candidates), candidates.comm().size())) {
    const double far_end = best.rho - low > high - best.rho ? low : high;
    const double rho = lines.empty() ? low + kGolden * (high - low) : best.rho + kGolden * (far_end - best.rho);
    BoundLine line = rank_one_line(candidates, x, rho, proof.task().eigensolver);
    proof.lower_to(line.at(proof.k()));
    lines.push_back(line);
    if (lines.size() == 1) {
      best = line;
      continue;
    }
    if (line.at(proof.k()) < best.at(proof.k())) std::swap(line, best);
    (line.rho < best.rho ? low : high) = line.rho;
    // By now the value has little left to give.
    if (lines.size() >= 8 && line.at(proof.k()) - best.at(proof.k()) < 0.01 * (best.at(proof.k()) - proof.to_beat()))
      break;
  }
  return lines;
}

}  // namespace spca
