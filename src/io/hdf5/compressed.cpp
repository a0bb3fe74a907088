#include <algorithm>

#include "core/checks.hpp"
#include "io/hdf5/matrix.hpp"
#include "io/loading.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

constexpr Index kEntriesPerRead = Index{1} << 19;

/// Reads the entries of a run of lines, a piece at a time, and checks every pointer and index.
class LineCursor {
 public:
  LineCursor(const CompressedLines& lines, Index line_length, Index first_line, Index line_count)
      : lines_(lines),
        line_length_(line_length),
        first_line_(first_line),
        pointers_(lines.pointers.read_indices({{first_line}, {line_count + 1}})) {
    const Index stored = lines.indices ? lines.indices->size() : 0;
    if (!std::ranges::is_sorted(pointers_) || pointers_[0] < 0 || pointers_.back() > stored ||
        (first_line == 0 && pointers_[0] != 0)) {
      refuse("{} does not rise from 0 to at most the {} stored entries; the file is damaged", lines.pointers.place(),
             stored);
    }
    next_ = pointers_[0];
  }

  const Indices& pointers() const { return pointers_; }
  bool done() const { return next_ == pointers_.back(); }

  /// Calls visit(line, index, value) for the next piece.
  template <class Visit>
  void read(bool with_values, Visit&& visit) {
    if (done()) return;
    const h5::Slab slab{{next_}, {std::min(kEntriesPerRead, pointers_.back() - next_)}};
    const Indices indices = lines_.indices->read_indices(slab);
    const Vector values = with_values ? lines_.values->read_doubles(slab) : Vector(indices.size());
    for (std::size_t i = 0; i < indices.size(); ++i, ++next_) {
      while (pointers_[line_ + 1] <= next_) ++line_;
      if (indices[i] < 0 || indices[i] >= line_length_) {
        refuse("entry {} of {} is {}, outside 0 to {}; the file is damaged", next_, lines_.indices->place(), indices[i],
               line_length_ - 1);
      }
      visit(first_line_ + line_, indices[i], values[i]);
    }
  }

 private:
  const CompressedLines& lines_;
  Index line_length_;
  Index first_line_;
  Indices pointers_;
  Index next_ = 0;
  Index line_ = 0;
};

/// Returns the number of entries.
Index check_structure(const CompressedLines& lines, Index line_count) {
  if (!lines.pointers.is_integer() || lines.pointers.shape().size() != 1 || lines.pointers.size() - 1 != line_count) {
    refuse("{} should hold {} + 1 whole numbers for this shape; the file is damaged", lines.pointers.place(),
           line_count);
  }
  const Index entries = lines.pointers.read_indices({{line_count}, {1}})[0];
  if (!lines.indices && entries == 0) return 0;
  if (!lines.indices || !lines.values || !lines.indices->is_integer() ||
      lines.indices->size() != lines.values->size()) {
    refuse("the indices and the values beside {} do not match; the file is damaged", lines.pointers.place());
  }
  if (!lines.values->element_type()) refuse("{} does not hold real numbers", lines.values->place());
  // MATLAB alone keeps spare room behind its entries.
  if (entries != lines.indices->size() && (entries > lines.indices->size() || !lines.pointers.path().ends_with("jc"))) {
    refuse("{} ends at {}, but {} entries are stored; the file is damaged", lines.pointers.place(), entries,
           lines.indices->size());
  }
  return entries;
}

std::deque<Triplet> read_by_variables(const Communicator& comm, const Hdf5Matrix& matrix, Partition& partition) {
  EntryCounts counts(matrix.variables());
  comm.agree([&] {
    const Partition even = Partition::even(comm, matrix.variables());
    const LineCursor lines(*matrix.sparse, matrix.samples(), even.first(), even.count());
    for (Index j = 0; j < even.count(); ++j)
      counts.add(even.first() + j, lines.pointers()[j + 1] - lines.pointers()[j]);
  });
  partition = counts.balanced_partition(comm);
  std::deque<Triplet> entries;
  comm.agree([&] {
    for (LineCursor lines(*matrix.sparse, matrix.samples(), partition.first(), partition.count()); !lines.done();) {
      lines.read(true, [&](Index variable, Index sample, double value) {
        entries.push_back(route(partition, sample, variable, value).second);
      });
    }
  });
  return entries;
}

std::deque<Triplet> read_by_samples(const Communicator& comm, const Hdf5Matrix& matrix, Partition& partition) {
  const Partition slices = Partition::even(comm, matrix.samples());
  EntryCounts counts(matrix.variables());
  std::optional<LineCursor> lines;
  comm.agree([&] {
    lines.emplace(*matrix.sparse, matrix.variables(), slices.first(), slices.count());
    for (LineCursor survey = *lines; comm.size() > 1 && !survey.done();) {
      survey.read(false, [&](Index /*sample*/, Index variable, double /*value*/) { counts.add(variable); });
    }
  });
  partition = counts.balanced_partition(comm);
  std::deque<Triplet> entries;
  while (comm.any(!lines->done())) {
    std::vector<std::vector<Triplet>> outgoing(comm.size());
    comm.agree([&] {
      lines->read(true, [&](Index sample, Index variable, double value) {
        const auto [owner, entry] = route(partition, sample, variable, value);
        outgoing[owner].push_back(entry);
      });
    });
    const std::vector<Triplet> received = comm.exchange(outgoing);
    entries.insert(entries.end(), received.begin(), received.end());
  }
  return entries;
}

}  // namespace

Dataset load_compressed(const Communicator& comm, const Hdf5Matrix& matrix) {
  Index count = 0;
  comm.agree([&] { count = check_structure(*matrix.sparse, matrix.stored_by_columns ? matrix.columns : matrix.rows); });
  require_room(comm, matrix.samples(), matrix.variables(),
               Footprint::sparse(matrix.samples(), matrix.variables(), count));
  Dataset data{.comm = comm};
  std::deque<Triplet> entries =
      (matrix.lines_are_samples() ? read_by_samples : read_by_variables)(comm, matrix, data.partition);
  comm.agree([&] {
    data.storage = std::make_shared<SparseStorage>(matrix.samples(), data.partition.count(), std::move(entries));
  });
  return data;
}

}  // namespace spca
