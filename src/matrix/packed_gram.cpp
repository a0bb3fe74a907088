#include "matrix/packed_gram.hpp"

#include <algorithm>
#include <cmath>

#include "core/threads.hpp"

namespace spca {
namespace {

/// Before deflation a column is w·c + o·1, with c its values less their mean. With Q = AᵀU,
/// Σ = W CᵀC W + p·ooᵀ − QVᵀ − VQᵀ − V UᵀU Vᵀ. This has all of that but C, for a list of variables.
class ColumnTerms {
 public:
  ColumnTerms(const DataMatrix& a, IndexSpan own)
      : samples_(static_cast<double>(a.samples())),
        deflations_(a.local().left().columns()),
        facts_(kRows + 2 * deflations_, std::ssize(own)) {
    constexpr double kLeastShareLeft = 1e-2;
    const LocalColumns& columns = a.local();
    const bool measures_q = !columns.is_only_projected() && !own.empty();
    const Matrix q = measures_q ? a.transpose_times(columns.left(), own) : Matrix();
    for (Index i = 0; i < std::ssize(own); ++i) {
      const Index j = own[i] - a.partition().first();
      const std::span<double> facts = facts_.column(i);
      facts[kIsUnresolved] =
          columns.norms()[j] > 0 && columns.norms()[j] < kLeastShareLeft * columns.undeflated_norms()[j] ? 1 : 0;
      facts[kWeight] = columns.weights()[j];
      facts[kOffset] = columns.weights()[j] * (columns.storage().moments(j).mean - columns.centers()[j]);
      for (Index d = 0; d < deflations_; ++d) {
        facts[kRows + d] = columns.right(d)[j];
        double& h = facts[kRows + deflations_ + d] = measures_q ? q(i, d) : 0;
        for (Index e = 0; e < deflations_; ++e)
          h += (e > d && !measures_q ? -1 : 1) * columns.overlaps()(d, e) * columns.right(e)[j] / 2;
      }
    }
  }

  /// Joins all ranks' lists, which begin at these places. Collective.
  void allgather(const Communicator& comm, IndexSpan starts) {
    Matrix all(facts_.rows(), starts.back());
    std::ranges::copy(facts_.values(), all.data() + starts[comm.rank()] * all.rows());
    comm.allgather_columns(all, starts);
    facts_ = std::move(all);
  }

  bool has_unresolved() const {
    return std::ranges::any_of(index_range(facts_.columns()), [&](Index i) { return facts_(kIsUnresolved, i) > 0; });
  }

  /// The entry of Σ for variable i here and variable j of `other`, given that of CᵀC.
  double entry(Index i, const ColumnTerms& other, Index j, double product) const {
    const Values left = facts_.column(i);
    const Values right = other.facts_.column(j);
    double value = left[kWeight] * right[kWeight] * product + samples_ * left[kOffset] * right[kOffset];
    // The deflations take away HVᵀ + VHᵀ.
    for (Index d = kRows; d < kRows + deflations_; ++d)
      value -= left[d + deflations_] * right[d] + left[d] * right[d + deflations_];
    return value;
  }

 private:
  /// For each variable: whether it is unresolved, w, o, and its rows of V and of H = Q + V UᵀU / 2.
  enum Fact { kIsUnresolved, kWeight, kOffset, kRows };

  double samples_;
  Index deflations_;
  Matrix facts_;
};

/// Where each rank's own begin among ascending variables.
Indices starts_among(const DataMatrix& a, IndexSpan variables) {
  Indices starts = a.partition().starts();
  for (Index& start : starts) start = position_in(variables, start);
  return starts;
}

Bytes allgather_packed(const DataMatrix& a, IndexSpan variables) {
  const Index size = a.local().storage().packed_bytes();
  Bytes all = a.local().storage().packed(a.partition().local(variables));
  if (a.comm().size() == 1) return all;
  const Indices starts = starts_among(a, variables);
  all.insert(0, starts[a.comm().rank()] * size, '\0');
  all.resize(variables.size() * size);
  a.comm().transport().allgather_columns(all.data(), size, starts);
  return all;
}

}  // namespace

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

// The ranks share the tiles of CᵀC evenly, wherever the variables lie.
std::optional<Matrix> gram_of_packed(const DataMatrix& a, IndexSpan variables, RecentProducts& recent) {
  const Communicator& comm = a.comm();
  const LocalColumns& columns = a.local();
  const Storage& storage = columns.storage();
  const Index order = std::ssize(variables);
  // The work goes by ascending variable, in which each rank's own are a run.
  Indices places = index_range(order);
  std::ranges::stable_sort(places, {}, [&](Index place) { return variables[place]; });
  const Indices sorted = select(Indices(variables.begin(), variables.end()), places);
  Indices starts = starts_among(a, sorted);
  ColumnTerms terms(a, a.partition().owned(sorted));
  terms.allgather(comm, starts);
  if (terms.has_unresolved()) return std::nullopt;
  const Index size = storage.packed_bytes();
  const Bytes all = allgather_packed(a, sorted);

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
        *entry = terms.entry(i, terms, j, product);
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

bool for_each_packed_column(const DataMatrix& a, IndexSpan rows, IndexSpan own, const VisitColumn& visit) {
  constexpr Index kColumnsOfAThread = 512;
  const Storage& storage = a.local().storage();
  const ColumnTerms own_terms(a, own);
  ColumnTerms row_terms(a, a.partition().owned(rows));
  row_terms.allgather(a.comm(), starts_among(a, rows));
  if (a.comm().allreduce_or(own_terms.has_unresolved() || row_terms.has_unresolved())) return false;
  const Bytes packed_rows = allgather_packed(a, rows);
  const Indices local = a.partition().local(own);
  const int threads = a.scanner().slices(a.local(), std::ssize(rows) * std::ssize(own));
  Matrix tile(std::ssize(rows), std::min(kColumnsOfAThread * threads, std::ssize(own)));
  for (Index first = 0; first < std::ssize(own); first += tile.columns()) {
    const Index count = std::min(tile.columns(), std::ssize(own) - first);
    for_each_slice(threads, count, [&](int /*thread*/, Index begin, Index end) {
      const Bytes columns = storage.packed(IndexSpan(local).subspan(first + begin, end - begin));
      const Matrix products = storage.packed_products(packed_rows, columns, [](Index, Index) { return true; });
      for (Index j = begin; j < end; ++j) {
        for (Index i = 0; i < tile.rows(); ++i)
          tile(i, j) = row_terms.entry(i, own_terms, first + j, products(i, j - begin));
      }
    });
    for (Index j = 0; j < count; ++j) visit(own[first + j], tile.column(j));
  }
  return true;
}

}  // namespace spca
