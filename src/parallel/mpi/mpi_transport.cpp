#include "parallel/mpi/mpi_transport.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "parallel/mpi/scalapack.hpp"

namespace spca {
namespace {

/// MPI counts are 32-bit, so long messages go in pieces.
constexpr Index kBytesPerMessage = Index{1} << 30;

template <class Send>
void in_pieces(void* data, Index bytes, Send&& send) {
  for (Index done = 0; done < bytes; done += kBytesPerMessage) {
    send(static_cast<char*>(data) + done, static_cast<int>(std::min(kBytesPerMessage, bytes - done)));
  }
}

std::vector<int> offsets_of(const std::vector<int>& counts) {
  std::vector<int> offsets{0};
  for (const int count : counts) offsets.push_back(narrow<int>(Index{offsets.back()} + count));
  return offsets;
}

std::vector<int> counts_of(IndexSpan starts, Index each) {
  std::vector<int> counts;
  for (std::size_t r = 1; r < starts.size(); ++r) counts.push_back(narrow<int>(each * (starts[r] - starts[r - 1])));
  return counts;
}

struct ItemType {
  ItemType(int count, MPI_Datatype part) {
    MPI_Type_contiguous(count, part, &type);
    MPI_Type_commit(&type);
  }
  ~ItemType() { MPI_Type_free(&type); }
  ItemType(const ItemType&) = delete;
  ItemType& operator=(const ItemType&) = delete;

  MPI_Datatype type = MPI_DATATYPE_NULL;
};

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature.
void merge_descending(void* theirs, void* ours, int* lists, MPI_Datatype* list_type) {
  int bytes = 0;
  MPI_Type_size(*list_type, &bytes);
  const Index length = bytes / Index{sizeof(double)};
  Vector merged(2 * length);
  for (Index list = 0; list < *lists; ++list) {
    const double* a = static_cast<double*>(theirs) + list * length;
    double* b = static_cast<double*>(ours) + list * length;
    std::merge(a, a + length, b, b + length, merged.begin(), std::greater<>());
    std::copy_n(merged.begin(), length, b);
  }
}

bool is_mpi_running() {
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started != 0 && ended == 0;
}

class MpiTransport final : public Transport {
 public:
  /// It frees `handle`.
  explicit MpiTransport(MPI_Comm handle) : handle_(handle) {
    MPI_Comm_rank(handle_, &rank_);
    MPI_Comm_size(handle_, &size_);
  }
  ~MpiTransport() override {
    if (is_mpi_running()) MPI_Comm_free(&handle_);
  }
  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  int ranks_on_node() const override {
    int count = 1;
    if (size_ == 1) return count;
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &count);
    MPI_Comm_free(&node);
    return count;
  }

  void allreduce(std::span<double> values, Reduction reduction) const override {
    allreduce_items(values.data(), std::ssize(values), MPI_DOUBLE, reduction);
  }
  void allreduce(std::span<Index> values, Reduction reduction) const override {
    allreduce_items(values.data(), std::ssize(values), MPI_INT64_T, reduction);
  }

  void exscan_sum(std::span<Index> values) const override {
    if (size_ > 1) enter(kExscan, std::ssize(values), narrow<Index>(values.size_bytes()));
    if (size_ > 1) MPI_Exscan(MPI_IN_PLACE, values.data(), narrow<int>(values.size()), MPI_INT64_T, MPI_SUM, handle_);
    if (rank_ == 0) std::ranges::fill(values, 0);
  }

  void allreduce_largest(std::span<double> lists, Index length) const override {
    if (size_ == 1 || lists.empty()) return;
    enter(kMerge, std::ssize(lists), narrow<Index>(lists.size_bytes()));
    const ItemType list(narrow<int>(length), MPI_DOUBLE);
    MPI_Op merge = MPI_OP_NULL;
    MPI_Op_create(merge_descending, 1, &merge);
    MPI_Allreduce(MPI_IN_PLACE, lists.data(), narrow<int>(std::ssize(lists) / length), list.type, merge, handle_);
    MPI_Op_free(&merge);
  }

  void bcast(void* data, std::size_t count, int from) const override {
    if (size_ == 1) return;
    enter(kBcast, narrow<Index>(count), rank_ == from ? narrow<Index>(count) : 0);
    in_pieces(data, narrow<Index>(count),
              [&](char* piece, int bytes) { MPI_Bcast(piece, bytes, MPI_BYTE, from, handle_); });
  }

  std::vector<Bytes> allgatherv(const Bytes& mine) const override {
    const int count = narrow<int>(mine.size());
    enter(kAllgatherv, 0, count);
    std::vector<int> counts(size_);
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, handle_);
    const std::vector<int> offsets = offsets_of(counts);
    Bytes all(offsets.back(), '\0');
    MPI_Allgatherv(mine.data(), count, MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE, handle_);
    std::vector<Bytes> pieces(size_);
    for (int r = 0; r < size_; ++r) pieces[r] = all.substr(offsets[r], counts[r]);
    return pieces;
  }

  void alltoallv(const void* items, const std::vector<int>& counts, int item_bytes,
                 const std::function<void*(Index)>& make_room) const override {
    enter(kAlltoallv, item_bytes, Index{offsets_of(counts).back()} * item_bytes);
    std::vector<int> incoming(size_);
    MPI_Alltoall(counts.data(), 1, MPI_INT, incoming.data(), 1, MPI_INT, handle_);
    const std::vector<int> places = offsets_of(incoming);
    const ItemType item(item_bytes, MPI_BYTE);
    MPI_Alltoallv(items, counts.data(), offsets_of(counts).data(), item.type, make_room(places.back()), incoming.data(),
                  places.data(), item.type, handle_);
  }

  void send(int to, const Bytes& bytes) const override {
    const Index count = std::ssize(bytes);
    tally(&Tallies::bytes_sent, static_cast<double>(count));
    // A synchronous send waits for its turn, so that pieces do not pile up at the receiver.
    MPI_Ssend(&count, 1, MPI_INT64_T, to, 0, handle_);
    in_pieces(const_cast<char*>(bytes.data()), count,
              [&](char* part, int size) { MPI_Send(part, size, MPI_BYTE, to, 0, handle_); });
  }

  Bytes receive(int from) const override {
    Index count = 0;
    MPI_Recv(&count, 1, MPI_INT64_T, from, 0, handle_, MPI_STATUS_IGNORE);
    Bytes bytes(count, '\0');
    in_pieces(bytes.data(), count,
              [&](char* part, int size) { MPI_Recv(part, size, MPI_BYTE, from, 0, handle_, MPI_STATUS_IGNORE); });
    return bytes;
  }

  std::shared_ptr<const Transport> split(int team) const override {
    enter(kSplit, 0, 0);
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(handle_, team, rank_, &part);
    return std::make_shared<MpiTransport>(part);
  }

  void reduce_scatter_sum(double* columns, Index rows, IndexSpan starts) const override {
    if (size_ == 1) return;
    enter(kReduceScatter, rows * starts.back(), rows * starts.back() * Index{sizeof(double)});
    const std::vector<int> counts = counts_of(starts, rows);
    MPI_Reduce_scatter(MPI_IN_PLACE, columns, counts.data(), MPI_DOUBLE, MPI_SUM, handle_);
    std::memmove(columns + rows * starts[rank_], columns, counts[rank_] * sizeof(double));
  }

  void allgather_columns(void* columns, Index column_bytes, IndexSpan starts) const override {
    if (size_ == 1 || column_bytes * starts.back() == 0) return;
    const std::vector<int> counts = counts_of(starts, 1);
    enter(kAllgatherv, column_bytes * starts.back(), column_bytes * counts[rank_]);
    const ItemType column(narrow<int>(column_bytes), MPI_BYTE);
    MPI_Allgatherv(MPI_IN_PLACE, 0, column.type, columns, counts.data(), offsets_of(counts).data(), column.type,
                   handle_);
  }

  Bytes gatherv(std::string_view mine, const std::vector<int>& counts) const override {
    enter(kGatherv, 0, std::ssize(mine));
    const std::vector<int> offsets = offsets_of(counts);
    Bytes all(rank_ == 0 ? offsets.back() : 0, '\0');
    MPI_Gatherv(mine.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE, 0, handle_);
    return all;
  }

  Spectrum cyclic_spectrum(const CyclicShape& shape, const Matrix& own, EigenRange range) const override {
    return scalapack::cyclic_spectrum(handle_, shape, own, range);
  }
  bool cyclic_cholesky(const CyclicShape& shape, Matrix& own) const override {
    return scalapack::cyclic_cholesky(handle_, shape, own);
  }

 private:
  enum Collective { kAllreduce, kExscan, kMerge, kBcast, kAllgatherv, kAlltoallv, kReduceScatter, kGatherv, kSplit };

  /// Counts it for the profile. A debug build also checks that all ranks are in the same one, with the same `shape`.
  void enter([[maybe_unused]] Collective collective, [[maybe_unused]] Index shape, Index bytes_sent) const {
    tally(&Tallies::collectives);
    tally(&Tallies::bytes_sent, static_cast<double>(bytes_sent));
#ifndef NDEBUG
    std::array<Index, 4> ends{collective, -collective, shape, -shape};
    MPI_Allreduce(MPI_IN_PLACE, ends.data(), ends.size(), MPI_INT64_T, MPI_MAX, handle_);
    assert(ends[0] == -ends[1] && ends[2] == -ends[3] && "the ranks are in different collectives");
#endif
  }

  void allreduce_items(void* values, Index count, MPI_Datatype type, Reduction reduction) const {
    constexpr int kItemBytes = 8;
    if (size_ == 1) return;
    enter(kAllreduce, count, count * kItemBytes);
    MPI_Op operation = reduction == Reduction::sum ? MPI_SUM : reduction == Reduction::least ? MPI_MIN : MPI_MAX;
    in_pieces(values, count * kItemBytes, [&](char* piece, int bytes) {
      MPI_Allreduce(MPI_IN_PLACE, piece, bytes / kItemBytes, type, operation, handle_);
    });
  }

  MPI_Comm handle_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace

Communicator mpi_communicator(MPI_Comm comm) {
  if (comm == MPI_COMM_SELF && !is_mpi_running()) return {};
  if (!is_mpi_running()) refuse("call MPI_Init before using spca");
  MPI_Comm duplicate = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &duplicate);
  return Communicator(std::make_shared<MpiTransport>(duplicate));
}

}  // namespace spca
