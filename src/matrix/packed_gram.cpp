#include "matrix/packed_gram.hpp"

#include <algorithm>
#include <cmath>

#include "core/threads.hpp"

namespace spca {

Matrix RecentProducts::among(IndexSpan variables) const {
  // Pools are seldom larger, and this keeps the blocks to a few megabytes.
  constexpr Index kLargestOrder = 600;
  const Index order = std::ssize(variables);
  if (order > kLargestOrder) return {};
  Matrix known(order, order);
  std::ranges::fill(known.values(), NAN);
  for (const auto& [theirs, products] : blocks_) {
    std::vector<std::pair<Index, Index>> common;
    for (Index i = 0; i < order; ++i) {
      if (std::ranges::binary_search(theirs, variables[i])) common.emplace_back(i, position_in(theirs, variables[i]));
    }
    for (auto column = common.begin(); column != common.end(); ++column) {
      for (auto row = column; row != common.end(); ++row) {
        if (const double product = products(row->second, column->second); !std::isnan(product))
          known(row->first, column->first) = product;
      }
    }
  }
  return known;
}

void RecentProducts::keep(Indices variables, Matrix products) {
  // One for each finalist.
  constexpr std::size_t kBlocks = 6;
  if (products.rows() > 0) blocks_.emplace_back(std::move(variables), std::move(products));
  if (blocks_.size() > kBlocks) blocks_.pop_front();
}

// Before deflation a column is w·c + o·1, with c its values less their mean. With Q = AᵀU,
// Σ = W CᵀC W + p·ooᵀ − QVᵀ − VQᵀ − V UᵀU Vᵀ. The ranks share the tiles of CᵀC evenly, wherever the variables lie.
std::optional<Matrix> gram_of_packed(const DataMatrix& a, IndexSpan variables, RecentProducts& recent) {
  constexpr double kLeastShareLeft = 1e-2;
  const Communicator& comm = a.comm();
  const LocalColumns& columns = a.local();
  const Storage& storage = columns.storage();
  const Matrix& u = columns.left();
  const Index order = std::ssize(variables);
  const Index deflations = u.columns();
  // The work goes by ascending variable, in which each rank's own are a run.
  Indices places = index_range(order);
  std::ranges::stable_sort(places, {}, [&](Index place) { return variables[place]; });
  const Indices sorted = select(Indices(variables.begin(), variables.end()), places);
  Indices starts = a.partition().starts();
  for (Index& start : starts) start = position_in(sorted, start);
  const Indices local = a.partition().local(sorted);

  // For each variable: whether it is unresolved, w, o, and its rows of V and of H = Q + V UᵀU / 2.
  enum Fact { kIsUnresolved, kWeight, kOffset, kRows };
  Matrix facts(kRows + 2 * deflations, order);
  const Matrix& overlaps = columns.overlaps();
  const bool measures_q = !columns.is_only_projected() && !local.empty();
  const Matrix own_q = measures_q ? a.transpose_times(u, a.partition().owned(sorted)) : Matrix();
  for (Index i = 0; i < std::ssize(local); ++i) {
    const Index j = local[i];
    const std::span<double> own = facts.column(starts[comm.rank()] + i);
    own[kIsUnresolved] =
        columns.norms()[j] > 0 && columns.norms()[j] < kLeastShareLeft * columns.undeflated_norms()[j] ? 1 : 0;
    own[kWeight] = columns.weights()[j];
    own[kOffset] = columns.weights()[j] * (storage.moments(j).mean - columns.centers()[j]);
    for (Index d = 0; d < deflations; ++d) {
      own[kRows + d] = columns.right(d)[j];
      double& h = own[kRows + deflations + d] = measures_q ? own_q(i, d) : 0;
      for (Index e = 0; e < deflations; ++e)
        h += (e > d && !measures_q ? -1 : 1) * overlaps(d, e) * columns.right(e)[j] / 2;
    }
  }
  comm.allgather_columns(facts, starts);
  if (std::ranges::any_of(index_range(order), [&](Index i) { return facts(kIsUnresolved, i) > 0; }))
    return std::nullopt;
  const Index size = storage.packed_bytes();
  Bytes all = storage.packed(local);
  if (comm.size() > 1) {
    all.insert(0, starts[comm.rank()] * size, '\0');
    all.resize(order * size);
    comm.transport().allgather_columns(all.data(), size, starts);
  }

  // The lower triangle, column after column, is cut where the work is even.
  const auto entries_before = [&](Index j) { return j * order - j * (j - 1) / 2; };
  const Index threads = a.scanner().slices(columns, order * order / comm.size());
  const Indices edges = index_range(order + 1);
  const auto first_column = [&](Index rank, Index thread) {
    const Index done = entries_before(order) * (rank * threads + thread) / (comm.size() * threads);
    return *std::ranges::partition_point(edges, [&](Index j) { return entries_before(j) < done; });
  };
  // On more ranks, looking products up takes longer than a rank's share of them.
  constexpr int kMostRanksToRecall = 4;
  Matrix known = comm.size() <= kMostRanksToRecall ? recent.among(sorted) : Matrix();
  Vector lower(entries_before(order));
  for_each_slice(static_cast<int>(threads), threads, [&](int thread, Index /*begin*/, Index /*end*/) {
    const Index first = first_column(comm.rank(), thread);
    const std::string_view rest = std::string_view(all).substr(first * size);
    const Index count = first_column(comm.rank(), thread + 1) - first;
    const auto is_known = [&](Index i, Index j) { return known.rows() > 0 && !std::isnan(known(i, j)); };
    const Matrix products = storage.packed_products(rest, rest.substr(0, count * size), [&](Index i, Index j) {
      return i >= j && !is_known(first + i, first + j);
    });
    double* entry = lower.data() + entries_before(first);
    for (Index j = first; j < first + count; ++j) {
      for (Index i = j; i < order; ++i, ++entry) {
        const double product = is_known(i, j) ? known(i, j) : products(i - first, j - first);
        if (known.rows() > 0) known(i, j) = product;
        *entry = facts(kWeight, i) * facts(kWeight, j) * product +
                 static_cast<double>(a.samples()) * facts(kOffset, i) * facts(kOffset, j);
        // The deflations take away HVᵀ + VHᵀ.
        for (Index d = kRows; d < kRows + deflations; ++d)
          *entry -= facts(d + deflations, i) * facts(d, j) + facts(d, i) * facts(d + deflations, j);
      }
    }
  });
  recent.keep(sorted, std::move(known));
  for (int rank = 0; rank <= comm.size(); ++rank) starts[rank] = entries_before(first_column(rank, 0));
  comm.transport().allgather_columns(lower.data(), sizeof(double), starts);
  Matrix sigma(order, order);
  const double* entry = lower.data();
  for (Index j = 0; j < order; ++j) {
    for (Index i = j; i < order; ++i) sigma(places[i], places[j]) = sigma(places[j], places[i]) = *entry++;
  }
  return sigma;
}

}  // namespace spca
