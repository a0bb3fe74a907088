// Give each variable of a loading z to one of its groups, so that z = Σ z_g, and write z_g = W_g y_g, with ‖W_g‖ ≤ 1
// and W_gᵀ(tI − Σ_gg)W_g ⪰ (t − M_gg)I. With M_gh = ‖W_gᵀΣ_gh W_h‖ and u_g = ‖y_g‖, zᵀ(Σ − tI)z ≤ uᵀ(M − tI)u, and ‖u‖
// ≥ 1. W_g shrinks the weak directions of its group. As t grows it shrinks them less, and M comes to the plain block
// norms.
#include "bounds/sets/block_norms.hpp"

#include <cmath>

#include "methods/search/group_starts.hpp"
#include "parallel/teams.hpp"

namespace spca {
namespace {

/// Just above the spectral norm. For a symmetric S, ‖S‖ = √‖S²‖ ≤ √‖S²‖_F, and each squaring comes closer.
double norm_ceiling(Matrix block) {
  double ceiling = normalize(block.values());
  if (ceiling == 0) return 0;
  if (block.rows() < block.columns()) block = block.transposed();
  const double rounding = 1e-15 * static_cast<double>(block.rows() * block.columns());
  for (double exponent = 0.5;; exponent /= 2) {
    block = transpose_multiply(block, block);
    const double size = normalize(block.values());
    ceiling *= std::pow(size * (1 + rounding), exponent);
    if (!(exponent * (1 - size) > 1e-5)) return ceiling;
  }
}

/// For each level, W_g = V · diag(a column of `shrinks`), where V has the group's eigenvectors.
struct GroupFrame {
  Spectrum spectrum;
  Matrix shrinks = {};
  Vector diagonal = {};  ///< M_gg.

  void fields(auto& visit) { visit(spectrum, shrinks, diagonal); }
};

/// How far W_gᵀ(tI − Σ_gg)W_g is from (t − λ)I is measured, so that nothing rests on the eigensolver.
GroupFrame frame_of(const Matrix& sigma, Values levels) {
  GroupFrame frame{symmetric_spectrum(sigma)};
  const auto& [values, vectors] = frame.spectrum;
  const double top = std::max(values.back(), 0.0);
  const double skew = skew_of(vectors) + 1e-15;
  for (const double t : levels) {
    Vector shrinks;
    for (const double value : values) shrinks.push_back(std::sqrt((t - top) / (t - value) / (1 + skew)));
    const Matrix w = scaled_columns(vectors, [&](Index l) { return shrinks[l]; });
    Matrix image = multiply(sigma, w);
    add_scaled(image.values(), -t, w.values());
    Matrix off = transpose_multiply(w, image);
    for (Index l = 0; l < off.rows(); ++l) off(l, l) += t - top;
    frame.diagonal.push_back(top + norm(off.values()) + 1e-15 * t * static_cast<double>(off.rows()));
    frame.shrinks.append(shrinks);
  }
  return frame;
}

/// The norm of W_gᵀΣ_gh W_h at each level.
Vector norms_between(const GroupFrame& left, const Matrix& block, const GroupFrame& right) {
  const Matrix turned = transpose_multiply(left.spectrum.vectors, multiply(block, right.spectrum.vectors));
  const double rounding = 1e-15 * static_cast<double>(block.rows() * block.columns()) * norm(block.values());
  Vector norms;
  for (Index level = 0; level < left.shrinks.columns(); ++level) {
    Matrix shrunk = scaled_columns(turned, [&](Index l) { return right.shrinks(l, level); });
    for (Index l = 0; l < shrunk.columns(); ++l) scale_each(shrunk.column(l), left.shrinks.column(level));
    norms.push_back(norm_ceiling(std::move(shrunk)) + rounding);
  }
  return norms;
}

/// Σ between the variables of two lists of groups, on every rank.
class Tile {
 public:
  Tile(const SearchProblem& problem, IndexSpan left, IndexSpan right)
      : groups_(problem.constraints.groups),
        rows_(problem.constraints.variables_of(left)),
        columns_(problem.constraints.variables_of(right)),
        entries_(std::ssize(rows_), std::ssize(columns_)) {
    const DataMatrix& a = problem.a;
    a.gram_operator().for_each_column(a, rows_, a.partition().owned(columns_), [&](Index variable, Values column) {
      std::ranges::copy(column, entries_.column(position_in(columns_, variable)).begin());
    });
    a.comm().allreduce_sum(entries_.values());
  }

  Matrix block(Index g, Index h) const {
    const Indices rows = positions_in(rows_, groups_[g]);
    const Indices columns = positions_in(columns_, groups_[h]);
    Matrix block(std::ssize(rows), std::ssize(columns));
    for (Index j = 0; j < block.columns(); ++j) {
      for (Index i = 0; i < block.rows(); ++i) block(i, j) = entries_(rows[i], columns[j]);
    }
    return block;
  }

 private:
  const std::vector<Indices>& groups_;
  Indices rows_;
  Indices columns_;
  Matrix entries_;
};

}  // namespace

double block_norm_flops(const SearchProblem& problem) {
  double members = 0;
  double squares = 0;
  for (const Indices& group : problem.constraints.groups) {
    members += static_cast<double>(group.size());
    squares += square(static_cast<double>(group.size()) + 8);
  }
  return members * (members * problem.a.gram_operator().flops_per_entry(problem.a) / 4 + 5 * squares);
}

std::vector<BlockNorms> block_norms(const SearchProblem& problem, double attained, Values multiples) {
  constexpr Index kTileRows = 256;
  constexpr Index kTileColumns = 8192;
  const DataMatrix& a = problem.a;
  const std::vector<Indices>& groups = problem.constraints.groups;
  Indices filled = index_range(std::ssize(groups));
  std::erase_if(filled, [&](Index g) { return groups[g].empty(); });
  for (const Eigenpair& pair : map_groups(problem, filled, top_eigenpair)) attained = std::max(attained, pair.value);
  Vector levels = to_vector(multiples);
  scale(levels, attained);
  const std::vector<GroupFrame> frames =
      map_groups(problem, filled, [&](const Matrix& sigma) { return frame_of(sigma, levels); });

  std::vector<BlockNorms> all;
  for (const double level : levels) all.push_back({level, Matrix(std::ssize(groups), std::ssize(groups))});
  const auto set = [&](Index g, Index h, Values entries) {
    for (std::size_t l = 0; l < all.size(); ++l)
      all[l].matrix(filled[g], filled[h]) = all[l].matrix(filled[h], filled[g]) = entries[l];
  };
  for (Index g = 0; g < std::ssize(filled); ++g) set(g, g, frames[g].diagonal);
  for (const auto& [top, bottom] : runs_of_groups(problem, filled, 0, kTileRows)) {
    for (const auto& [left, right] : runs_of_groups(problem, filled, top + 1, kTileColumns)) {
      const Tile tile(problem, IndexSpan(filled).subspan(top, bottom - top),
                      IndexSpan(filled).subspan(left, right - left));
      std::vector<std::pair<Index, Index>> pairs;
      for (Index g = top; g < bottom; ++g) {
        for (Index h = std::max(g + 1, left); h < right; ++h) pairs.emplace_back(g, h);
      }
      const std::vector<Vector> norms =
          share_tasks(a.comm(), a.execution().threads, std::ssize(pairs), [&](Index place) {
            const auto [g, h] = pairs[place];
            return norms_between(frames[g], tile.block(filled[g], filled[h]), frames[h]);
          });
      for (std::size_t place = 0; place < pairs.size(); ++place)
        set(pairs[place].first, pairs[place].second, norms[place]);
    }
  }
  return all;
}

}  // namespace spca
