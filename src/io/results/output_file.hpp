#pragma once

#include <functional>
#include <optional>

#include "io/hdf5/writer.hpp"
#include "io/results/atomic_file.hpp"
#include "io/results/compressed_list.hpp"
#include "io/results/in_place.hpp"
#include "recipe/scorer.hpp"
#include "spca/core/sparse_vector.hpp"

namespace spca {

template <class T>
inline constexpr h5::Writer::Type kStoredAs = std::is_same_v<T, double>  ? h5::Writer::Type::float64
                                              : std::is_same_v<T, Index> ? h5::Writer::Type::int64
                                                                         : h5::Writer::Type::text;

/// An HDF5 file that all ranks write together, and that appears only on commit. Rank 0 makes every HDF5 call. The ranks
/// compress long lists for it, and write dense matrices and scores straight to their places in the file.
class OutputFile {
 public:
  /// Writes column `variable` of a matrix, as doubles.
  using ColumnSource = std::function<void(Index variable, std::span<double> out)>;

  OutputFile(const Communicator& comm, std::string path, const std::string& format, Index version = 1);

  void on_root(const std::function<void(h5::Writer&)>& write);

  /// The ranks' lists, joined in rank order.
  template <class T>
  void put_joined(const std::string& name, const std::vector<T>& mine, h5::Writer::Type type = kStoredAs<T>) {
    const Index total = comm_.allreduce_sum(std::ssize(mine));
    on_root([&](h5::Writer& writer) { writer.create(name, type, {total}); });
    Index written = 0;
    comm_.gather_in_turn(mine, [&](const std::vector<T>& piece) {
      writer_->write(name, {{written}, {std::ssize(piece)}}, piece);
      written += std::ssize(piece);
    });
  }
  /// The same, compressed if it is long.
  template <class T>
  void put_list(const std::string& name, std::span<const T> mine, h5::Writer::Type type = kStoredAs<T>) {
    if (!put_compressed_list(comm_, writer_ ? &*writer_ : nullptr, name, type, mine))
      put_joined(name, std::vector<T>(mine.begin(), mine.end()), type);
  }

  /// `variable_names` and `sample_names`, where there are any.
  void put_names(std::span<const std::string> own_variables, std::span<const std::string> own_samples);

  /// One row for each distributed vector; zeros take no space.
  void put_sparse_rows(const std::string& name, const std::vector<SparseVector>& rows, Index variables);

  /// samples × variables. `source` is called during `close`, for this rank's variables. At most one to a file.
  void put_dense(const std::string& name, ElementType type, Index samples, const Partition& partition,
                 ColumnSource source);

  /// Scores a stream into the dataset `scores`, during `close`.
  void put_scores(const PendingScores& pending);

  /// Writes what has been put off.
  void close();
  /// Closes it, if that is still to do.
  void commit();

 private:
  Communicator comm_;
  std::string path_;
  std::optional<AtomicFile> file_;
  std::optional<h5::Writer> writer_;
  std::vector<std::function<void(const SharedFile&)>> in_place_;
  bool is_closed_ = false;
};

}  // namespace spca
