#include "matrix/data_matrix.hpp"

#include <cassert>
#include <cmath>

#include "core/profile.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "parallel/teams.hpp"
#include "parallel/top_k.hpp"
#include "storage/moving.hpp"

namespace spca {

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
  unshared_gram().follow_norms(*this);
}

GramOperator& DataMatrix::unshared_gram() {
  if (gram_.use_count() > 1) gram_ = gram_->copy();
  return *gram_;
}

void DataMatrix::set_gram(std::shared_ptr<GramOperator> gram) {
  gram_ = std::move(gram);
  summarize();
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
  for (int slice = 0; slice < scanner_.slices(columns_, count); ++slice) sums.emplace_back(columns_, lanes);
  return sums;
}

void DataMatrix::for_each_tile(const Probe& probe, IndexSpan local,
                               const std::function<void(int, Index, IndexSpan, const double*)>& visit) const {
  const Index step = columns_.tile_columns(probe);
  if (std::ssize(local) == columns_.count()) tally(&Tallies::passes);
  for_each_slice(scanner_.slices(columns_, std::ssize(local)), std::ssize(local),
                 [&](int slice, Index begin, Index end) {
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
  assert(std::ssize(partition_.owned(own)) == std::ssize(own));
  Matrix products(std::ssize(own), probe.lanes);
  for_each_tile(probe, partition_.local(own), [&](int /*slice*/, Index first, IndexSpan listed, const double* tile) {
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
  return to_vector(transpose_times(Matrix(x), partition_.own_range()).values());
}

bool DataMatrix::shares_lanes(Index lanes) const {
  return comm_.size() > 1 && lanes > 1 && lanes * samples() >= thresholds().owned_lanes;
}

LocalColumns::Sums DataMatrix::own_sums(const std::vector<SparseVector>& z) const {
  LocalColumns::Sums sums(columns_, std::ssize(z));
  // Each thread has lanes of its own.
  const Index slices =
      std::min<Index>(scanner_.slices(columns_, z.empty() ? 0 : z[0].size() * std::ssize(z)), std::ssize(z));
  for_each_slice(static_cast<int>(std::max<Index>(slices, 1)), std::ssize(z),
                 [&](int /*slice*/, Index begin, Index end) {
                   std::vector<Entry> entries;
                   for (Index l = begin; l < end; ++l) {
                     for (Index j = 0; j < z[l].size(); ++j)
                       entries.push_back({z[l].indices[j] - partition_.first(), l, z[l].values[j]});
                     // Lanes of few columns go together, so that a storage fetches what they share only once.
                     constexpr std::size_t kEntriesAtOnce = 4096;
                     if (entries.size() < kEntriesAtOnce && l + 1 < end) continue;
                     sums.add(entries);
                     entries.clear();
                   }
                 });
  return sums;
}

Matrix DataMatrix::times(const std::vector<SparseVector>& z) const {
  if (shares_lanes(std::ssize(z))) return times(z, 1, {}).first;
  Matrix product(samples(), std::ssize(z));
  own_sums(z).add_to(product.values());
  comm_.allreduce_sum(product.values());
  return product;
}

std::pair<Matrix, Vector> DataMatrix::times(const std::vector<SparseVector>& z, Index run, const Finish& finish) const {
  const Index lanes = std::ssize(z);
  Vector numbers(lanes);
  if (!shares_lanes(lanes)) {
    Matrix product = times(z);
    if (comm_.is_root()) finish(0, product, numbers);
    if (comm_.size() == 1) return {std::move(product), std::move(numbers)};
    Vector message = to_vector(product.values());
    message.insert(message.end(), numbers.begin(), numbers.end());
    comm_.bcast_values(message);
    return {Matrix(samples(), lanes, message), to_vector(Values(message).last(lanes))};
  }
  Indices starts = Partition::even(comm_, lanes / run).starts();
  for (Index& start : starts) start *= run;
  const Partition owners(std::move(starts), comm_.rank());
  Matrix own(samples(), owners.count());
  {
    LocalColumns::Sums sums = own_sums(z);
    sums.reduce_scatter(comm_, owners);
    sums.add_to(own.values(), owners.first());
  }
  if (finish) finish(owners.first(), own, std::span(numbers).subspan(owners.first(), owners.count()));
  Matrix product(samples(), lanes);
  std::ranges::copy(own.values(), product.data() + owners.first() * samples());
  comm_.allgather_columns(product, owners.starts());
  if (finish) comm_.allreduce_sum(numbers);
  return {std::move(product), std::move(numbers)};
}

Vector DataMatrix::times(const SparseVector& z) const { return to_vector(times(std::vector{z}).values()); }

Matrix DataMatrix::times_dense(const Matrix& own) const {
  const Indices live = partition_.local(own_live());
  const Index lanes = own.columns();
  std::vector<LocalColumns::Sums> sums = make_sums(std::ssize(live), lanes);
  // All the lanes take a few columns while those are in the cache.
  const Index step = std::clamp<Index>((Index{1} << 18) * columns_.count() / (columns_.storage().bytes() + 1), 8, 256);
  tally(&Tallies::passes);
  for_each_slice(static_cast<int>(sums.size()), std::ssize(live), [&](int slice, Index begin, Index end) {
    std::vector<Entry> entries;
    for (Index first = begin; first < end; first += step, entries.clear()) {
      for (Index l = 0; l < lanes; ++l) {
        for (Index j = first; j < std::min(first + step, end); ++j) entries.push_back({live[j], l, own(live[j], l)});
      }
      sums[slice].add(entries);
    }
  });
  Matrix product(samples(), lanes);
  for (const LocalColumns::Sums& slice : sums) slice.add_to(product.values());
  comm_.allreduce_sum(product.values());
  return product;
}

Vector DataMatrix::outer_times(Values x, IndexSpan own) const {
  std::vector<LocalColumns::Sums> sums = make_sums(std::ssize(own), 1);
  for_each_tile(columns_.probe(Matrix(x)), partition_.local(own),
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

Matrix DataMatrix::gather(IndexSpan variables) const {
  assert(comm_.holds_alike(Indices(variables.begin(), variables.end())));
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

DataMatrix DataMatrix::copy_for(const Teams& teams) const {
  const Partition to = Partition::even(teams.own(), variables());
  const Dataset values{comm_, partition_, {std::shared_ptr<const Storage>(), &columns_.storage()}};
  std::vector<Bytes> terms(to.count());
  move_columns(
      comm_, partition_, to, 8 * (4 + columns_.left().columns()), [&](Index i) { return columns_.exported_terms(i); },
      [&](Index j, std::string_view bytes) { terms[j] = bytes; });
  DataMatrix copy(teams.own(), to, columns_.with_others(moved(values, teams.own(), to).storage, terms));
  copy.gram_ = gram_;
  copy.resolution_ = resolution_;
  copy.set_execution(execution());
  return copy;
}

void DataMatrix::subtract(Values u, const SparseVector& v) {
  assert(std::ssize(u) == samples());
  unshared_gram().subtract(*this, u, v);
  columns_.subtract(u, partition_.local(v.indices), v.values, transpose_times(u, v.indices).values);
  scanner_.forget_last_pass();
  summarize();
}

double DataMatrix::project_out(Vector y) {
  if (normalize(y) == 0) return 0;
  const Vector products = transpose_times(y);
  unshared_gram().project_out(*this, products);
  columns_.project_out(y, products);
  scanner_.forget_last_pass();
  summarize();
  double largest = 0;
  for (const double product : products) largest = std::max(largest, std::abs(product));
  return comm_.allreduce_max(largest);
}

void DataMatrix::exclude(IndexSpan own) {
  for (const Index column : partition_.local(own)) columns_.kill(column);
  summarize();
}

void DataMatrix::rescale(Values own_factors) {
  unshared_gram().rescale(*this, own_factors);
  columns_.rescale(own_factors);
  set_execution(Execution(execution()));
  summarize();
}

Index lanes_per_pass(const DataMatrix& a) { return std::clamp<Index>((Index{1} << 21) / a.samples() / 8 * 8, 8, 64); }

double pass_cost(const DataMatrix& a) {
  return static_cast<double>(std::min(a.samples(), a.variables())) * static_cast<double>(a.variables());
}

}  // namespace spca
