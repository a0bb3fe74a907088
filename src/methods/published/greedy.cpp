// d'Aspremont, Bach and El Ghaoui, "Optimal solutions for sparse principal component analysis", JMLR 9 (2008), §3.
// From the variable of largest variance, the full search adds the one that raises λmax(A_S A_Sᵀ) most. The
// approximate search ranks by (xᵀaᵢ)², a lower bound on that rise, and may test its best few exactly.
#include <algorithm>

#include "core/ties.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/growing_support.hpp"
#include "methods/common/task.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// With M = U diag(d) Uᵀ and b = Uᵀa, λmax(M + aaᵀ) is the λ above d's largest at which this falls to 1.
double secular(Values d, Values b, double norm_squared, double lambda) {
  double total = (norm_squared - dot(b, b)) / lambda;
  for (std::size_t j = 0; j < d.size(); ++j) total += square(b[j]) / (lambda - d[j]);
  return total;
}

/// Of all ranks' `own`, the variable that gives the largest λmax.
Index best_exactly(const DataMatrix& rest, const Spectrum& spectrum, IndexSpan own) {
  constexpr Index kBlock = 1024;
  const double top = spectrum.values.back();
  SparseVector values;
  double to_tie = top * (1 + 1e-14);
  for (Index first = 0; first < std::ssize(own); first += kBlock) {
    const IndexSpan block = own.subspan(first, std::min(kBlock, std::ssize(own) - first));
    const Matrix b = rest.transpose_times(spectrum.vectors, block).transposed();
    for (Index j = 0; j < b.columns(); ++j) {
      const double norm_squared = square(rest.norm_of(block[j]));
      const auto is_below_root = [&](double lambda) {
        return secular(spectrum.values, b.column(j), norm_squared, lambda) > 1;
      };
      if (!is_below_root(to_tie)) {
        values.push_back(block[j], top);
        continue;
      }
      double low = to_tie;
      double high = top + norm_squared;
      while (high - low > 1e-14 * high) (is_below_root((low + high) / 2) ? low : high) = (low + high) / 2;
      values.push_back(block[j], low);
      to_tie = std::max(to_tie, low * (1 - 4 * kTieTolerance));
    }
  }
  return ranked_top_k(rest.comm(), values, 1).indices[0];
}

/// `rest` is A without the support.
Index next_variable(const DataMatrix& rest, const Task& task, const GrowingSupport& support, Values x) {
  if (support.size() == 0) return rest.largest_columns(1)[0];
  if (task.options.method == Method::greedy_full) return best_exactly(rest, support.spectrum(), rest.own_live());
  const Indices aligned =
      top_products(rest, Matrix(x), std::min(task.options.candidates.value_or(1), rest.variables()))[0].indices;
  const Indices all = rest.comm().allgatherv(aligned);
  if (all.empty()) return rest.largest_columns(1)[0];
  return all.size() == 1 ? all[0] : best_exactly(rest, support.spectrum(), aligned);
}

std::vector<Solution> grow(const DataMatrix& a, const Task& task, Index keep_from) {
  DataMatrix rest = a;
  GrowingSupport support(a, task.eigensolver, task.k);
  std::optional<Eigenpair> known = Eigenpair{};
  // A resumed run skips the eigenproblems of the steps that it remembers.
  const auto leading = [&]() -> const Eigenpair& { return known ? *known : known.emplace(support.leading()); };
  std::vector<Solution> path;
  for (Index k = 1; k <= task.k; ++k) {
    if (rest.live_variables() > 0) {
      const Indices next{task.once("variable", [&] { return next_variable(rest, task, support, leading().vector); })};
      support.add(next[0]);
      rest.exclude(a.partition().owned(next));
      known.reset();
    }
    if (k >= keep_from) path.push_back(task.once("point", [&] { return support.solution(leading()); }));
    task.monitor.report(static_cast<double>(k) / static_cast<double>(task.k));
  }
  return path;
}

}  // namespace

Solution greedy(const DataMatrix& a, const Task& task) { return grow(a, task, task.k)[0]; }

std::vector<Solution> greedy_path(const DataMatrix& a, const Task& task) { return grow(a, task, 1); }

}  // namespace spca
