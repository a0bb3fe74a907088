#include "matrix/data_matrix.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "core/threads.hpp"
#include "core/ties.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

/// A product that ties with its level does not pass.
Vector floors_of(const Threshold& threshold) {
  Vector floors = threshold.levels;
  scale(floors, 1 + kTieTolerance);
  return floors;
}

using Lists = std::vector<SparseVector>;

/// For each lane, the slices' lists one after another.
Lists joined(std::vector<Lists> slices) {
  Lists lists = std::move(slices[0]);
  for (std::size_t slice = 1; slice < slices.size(); ++slice) {
    for (std::size_t l = 0; l < lists.size(); ++l) {
      std::ranges::copy(slices[slice][l].indices, std::back_inserter(lists[l].indices));
      std::ranges::copy(slices[slice][l].values, std::back_inserter(lists[l].values));
    }
  }
  return lists;
}

double shrink(const Threshold& threshold, const Entry& entry) {
  if (threshold.kind == Threshold::Kind::hard) return entry.value;
  return entry.value - std::copysign(threshold.levels[entry.lane], entry.value);
}

}  // namespace

DataMatrix::DataMatrix(Communicator comm, Partition partition, LocalColumns columns)
    : comm_(std::move(comm)), partition_(std::move(partition)), columns_(std::move(columns)) {
  summarize();
}

void DataMatrix::summarize() {
  const Vector& norms = columns_.norms();
  Vector totals{dot(norms, norms), static_cast<double>(std::ranges::count_if(norms, [](double n) { return n > 0; }))};
  comm_.allreduce_sum(totals);
  sum_of_squares_ = totals[0];
  live_ = static_cast<Index>(totals[1]);
  largest_norm_ = comm_.allreduce_max(norms.empty() ? 0 : std::ranges::max(norms));
  if (gram_) gram_->set_norms(on_all_variables(norms));
}

Vector DataMatrix::on_all_variables(Values own_values) const {
  Vector all(variables());
  std::ranges::copy(own_values, all.begin() + partition_.first());
  comm_.allreduce_sum(all);
  return all;
}

void DataMatrix::set_gram(KnownGram gram) {
  gram_ = std::move(gram);
  summarize();
}

Indices DataMatrix::to_local(IndexSpan own) const {
  Indices local(own.begin(), own.end());
  for (Index& index : local) index -= partition_.first();
  return local;
}

Indices DataMatrix::own_live() const {
  Indices live;
  for (Index i = 0; i < columns_.count(); ++i) {
    if (columns_.norms()[i] > 0) live.push_back(partition_.first() + i);
  }
  return live;
}

std::vector<LocalColumns::Sums> DataMatrix::make_sums(Index count, Index lanes) const {
  std::vector<LocalColumns::Sums> sums;
  for (int slice = 0; slice < slices(count); ++slice) sums.emplace_back(columns_, lanes);
  return sums;
}

void DataMatrix::for_each_tile(const Probe& probe, IndexSpan local,
                               const std::function<void(int, Index, IndexSpan, const double*)>& visit) const {
  const Index step = columns_.tile_columns(probe);
  for_each_slice(slices(std::ssize(local)), std::ssize(local), [&](int slice, Index begin, Index end) {
    Vector tile(step * probe.width);
    for (Index first = begin; first < end; first += step) {
      const IndexSpan listed = local.subspan(first, std::min(step, end - first));
      columns_.dots(probe, listed, tile.data());
      visit(slice, first, listed, tile.data());
    }
  });
}

Matrix DataMatrix::transpose_times(const Matrix& x, IndexSpan own) const {
  const Probe probe = columns_.probe(x);
  Matrix products(std::ssize(own), probe.lanes);
  for_each_tile(probe, to_local(own), [&](int /*slice*/, Index first, IndexSpan listed, const double* tile) {
    for (Index l = 0; l < probe.lanes; ++l) {
      for (Index j = 0; j < std::ssize(listed); ++j) products(first + j, l) = tile[j * probe.width + l];
    }
  });
  return products;
}

SparseVector DataMatrix::transpose_times(Values x, IndexSpan own) const {
  return {{own.begin(), own.end()}, to_vector(transpose_times(Matrix(x), own).values())};
}

Vector DataMatrix::transpose_times(Values x) const {
  return to_vector(transpose_times(Matrix(x), index_range(partition_.count(), partition_.first())).values());
}

std::vector<SparseVector> DataMatrix::thresholded(const Matrix& x, const Threshold& threshold) const {
  std::vector<Lists> kept(slices(columns_.count()), Lists(x.columns()));
  scanner_.scan(columns_, x, floors_of(threshold),
                [&](int slice, std::span<Entry> found, std::span<double> /*floors*/) {
                  for (const Entry& entry : found)
                    kept[slice][entry.lane].push_back(partition_.first() + entry.column, shrink(threshold, entry));
                });
  return joined(std::move(kept));
}

Sweep DataMatrix::sweep(const Matrix& x, const Threshold& threshold) const {
  const Index lanes = x.columns();
  Vector message((samples() + 2) * lanes);
  const std::span<double> objectives = std::span(message).subspan(samples() * lanes, lanes);
  const std::span<double> counts = std::span(message).last(lanes);
  std::vector<LocalColumns::Sums> sums = make_sums(columns_.count(), lanes);
  const Panel tallies(2 * lanes, std::ssize(sums));
  scanner_.scan(columns_, x, floors_of(threshold),
                [&](int slice, std::span<Entry> found, std::span<double> /*floors*/) {
                  for (auto entry = found.begin(); entry != found.end();) {
                    const auto first = entry;
                    double squares = 0;
                    for (; entry != found.end() && entry->lane == first->lane; ++entry)
                      squares += square(entry->value = shrink(threshold, *entry));
                    tallies[slice][first->lane] += squares;
                    tallies[slice][lanes + first->lane] += static_cast<double>(entry - first);
                  }
                  sums[slice].add(found);
                });
  for (Index slice = 0; slice < tallies.count(); ++slice) {
    sums[slice].add_to(message);
    add_scaled(std::span(message).last(2 * lanes), 1, tallies[slice]);
  }
  comm_.allreduce_sum(message);
  if (threshold.kind == Threshold::Kind::hard) {
    for (Index l = 0; l < lanes; ++l) objectives[l] -= counts[l] * square(threshold.levels[l]);
  }
  return {Matrix(samples(), lanes, message), to_vector(objectives), to_vector(counts)};
}

std::vector<SparseVector> DataMatrix::top_k(const Matrix& x, Index k, Signs signs) const {
  return top_k_above(x, k, signs, Vector(x.columns()));
}

// No k-th largest product is under the least of k others. Only a rank that holds k of them can tell, since the
// floors are not worth a message.
Vector DataMatrix::floors_from(const Matrix& x, const std::vector<SparseVector>& z, Index k) const {
  Vector floors(x.columns(), HUGE_VAL);
  // Other storages are slow to give single products.
  const bool takes_part = !columns_.storage().is_sparse() && !columns_.storage().is_its_own_codes();
  std::vector<Entry> entries;
  for (Index l = 0; takes_part && l < x.columns(); ++l) {
    if (z[l].size() < k) continue;
    for (const Index i : z[l].indices) entries.push_back({i - partition_.first(), l, 0});
  }
  if (!entries.empty()) {
    const Probe probe = columns_.probe(x);
    columns_.products(probe, entries);
    for (const Entry& entry : entries) {
      const bool is_noise = columns_.is_rounding_error(entry.column, 1e-5 * entry.value / probe.norms[entry.lane]);
      floors[entry.lane] = std::min(floors[entry.lane], is_noise ? 0 : std::abs(entry.value));
    }
  }
  for (double& floor : floors) floor = std::isfinite(floor) ? floor * (1 - 1e-4) : 0;
  return floors;
}

std::vector<SparseVector> DataMatrix::top_k_above(const Matrix& x, Index k, Signs signs, const Vector& least) const {
  std::vector<std::vector<Candidates>> by_slice(slices(columns_.count()), std::vector(x.columns(), Candidates(k)));
  Vector norms;
  for (Index l = 0; l < x.columns(); ++l) norms.push_back(norm(x.column(l)));
  scanner_.scan(
      columns_, x, least,
      [&](int slice, std::span<Entry> found, std::span<double> floors) {
        std::vector<Candidates>& candidates = by_slice[slice];
        for (const Entry& entry : found) {
          if (signs == Signs::nonnegative && entry.value < 0) continue;
          if (columns_.is_rounding_error(entry.column, entry.value / norms[entry.lane])) continue;
          candidates[entry.lane].offer(partition_.first() + entry.column, entry.value);
          floors[entry.lane] = std::max(floors[entry.lane], candidates[entry.lane].floor());
        }
      },
      signs == Signs::any ? k : 0);
  std::vector<Lists> taken(by_slice.size());
  for (std::size_t slice = 0; slice < taken.size(); ++slice) {
    for (Candidates& lane : by_slice[slice]) taken[slice].push_back(lane.take());
  }
  Lists lists = joined(std::move(taken));
  keep_top_k(comm_, lists, k);
  return lists;
}

Matrix DataMatrix::times(const std::vector<SparseVector>& z) const {
  const Index lanes = std::ssize(z);
  LocalColumns::Sums sums(columns_, lanes);
  std::vector<Entry> entries;
  for (Index l = 0; l < lanes; ++l) {
    for (Index j = 0; j < z[l].size(); ++j)
      entries.push_back({z[l].indices[j] - partition_.first(), l, z[l].values[j]});
    // Lanes of few columns go together, so that a storage fetches what they share only once.
    constexpr std::size_t kEntriesAtOnce = 4096;
    if (entries.size() < kEntriesAtOnce && l + 1 < lanes) continue;
    sums.add(entries);
    entries.clear();
  }
  Matrix product(samples(), lanes);
  sums.add_to(product.values());
  comm_.allreduce_sum(product.values());
  return product;
}

Vector DataMatrix::times(const SparseVector& z) const { return to_vector(times(std::vector{z}).values()); }

Vector DataMatrix::outer_times(Values x, IndexSpan own) const {
  std::vector<LocalColumns::Sums> sums = make_sums(std::ssize(own), 1);
  for_each_tile(columns_.probe(Matrix(x)), to_local(own),
                [&](int slice, Index /*first*/, IndexSpan listed, const double* tile) {
                  std::vector<Entry> entries(listed.size());
                  for (std::size_t j = 0; j < listed.size(); ++j) entries[j] = {listed[j], 0, tile[j]};
                  sums[slice].add(entries);
                });
  Vector product(samples());
  for (const LocalColumns::Sums& slice : sums) slice.add_to(product);
  comm_.allreduce_sum(product);
  return product;
}

Matrix DataMatrix::own_columns(IndexSpan own) const {
  Matrix block(samples(), std::ssize(own));
  for (Index j = 0; j < block.columns(); ++j) columns_.decode(own[j] - partition_.first(), block.column(j));
  return block;
}

Matrix DataMatrix::gather(IndexSpan variables) const {
  Matrix block(samples(), std::ssize(variables));
  for (Index j = 0; j < block.columns(); ++j) {
    if (partition_.owns(variables[j])) columns_.decode(variables[j] - partition_.first(), block.column(j));
  }
  comm_.allreduce_sum(block.values());
  return block;
}

Indices DataMatrix::largest_columns(Index count) const {
  return best_indices(comm_, columns_.norms(), partition_.first(), count);
}

DataMatrix DataMatrix::row_sample(Index count) const {
  std::optional<LocalColumns> part;
  comm_.agree([&] {
    if (std::ssize(sample_->rows) != count) {
      // One row is drawn from each of `count` runs, so that neither an order nor a period in the samples matters.
      Indices rows;
      for (Index run = 0; run < count; ++run) {
        const Index first = run * samples() / count;
        rows.push_back(first + KeyedRandom(0).below((run + 1) * samples() / count - first, run));
      }
      *sample_ = columns_.sample(std::move(rows));
    }
    part = columns_.restricted_to(*sample_);
  });
  DataMatrix sample(comm_, partition_, std::move(*part));
  sample.set_execution(execution());
  return sample;
}

void DataMatrix::subtract(Values u, const SparseVector& v) {
  if (gram_) {
    // (A − uvᵀ)ᵀ(A − uvᵀ) = Σ − vgᵀ − gvᵀ, with g = Aᵀu − ½‖u‖²v.
    Vector own(columns_.count());
    for (Index j = 0; j < v.size(); ++j) own[v.indices[j] - partition_.first()] = v.values[j];
    const Vector whole = on_all_variables(own);
    Vector g = on_all_variables(transpose_times(u));
    add_scaled(g, -dot(u, u) / 2, whole);
    gram_->subtract(whole, g);
    gram_->subtract(g, whole);
  }
  columns_.subtract(u, to_local(v.indices), v.values, transpose_times(u, v.indices).values);
  scanner_.forget_last_pass();
  summarize();
}

double DataMatrix::project_out(Vector y) {
  if (normalize(y) == 0) return 0;
  const Vector products = transpose_times(y);
  if (gram_) {
    const Vector whole = on_all_variables(products);
    gram_->subtract(whole, whole);
  }
  columns_.subtract(y, index_range(columns_.count()), products, products);
  scanner_.forget_last_pass();
  summarize();
  double largest = 0;
  for (const double product : products) largest = std::max(largest, std::abs(product));
  return comm_.allreduce_max(largest);
}

void DataMatrix::stretch(Values q, double factor) {
  SparseVector v = transpose_times(q, own_live());
  scale(v.values, 1 - factor);
  subtract(q, v);
}

void DataMatrix::exclude(IndexSpan own) {
  for (const Index column : to_local(own)) columns_.kill(column);
  summarize();
}

void DataMatrix::rescale(Values own_factors) {
  if (gram_) gram_->rescale(on_all_variables(own_factors));
  columns_.rescale(own_factors);
  set_execution(Execution(execution()));
  summarize();
}

Index lanes_per_pass(const DataMatrix& a) { return std::clamp<Index>((Index{1} << 21) / a.samples() / 8 * 8, 8, 64); }

double pass_cost(const DataMatrix& a) {
  return static_cast<double>(std::min(a.samples(), a.variables())) * static_cast<double>(a.variables());
}

}  // namespace spca
