#include "io/loading.hpp"

namespace spca {
namespace {

/// Of the kept items at `count` places from `first` on.
Names kept_names(const Axis& axis, const Chosen& chosen, Index first, Index count) {
  constexpr Index kNamesPerRead = Index{1} << 16;
  if (count == 0) return {};
  if (axis.names && chosen.kept.is_all()) return axis.names(first, count);
  Names names;
  const Index end = chosen.kept.item(first + count - 1) + 1;
  for (Index start = chosen.kept.item(first); start < end; start += kNamesPerRead) {
    const Index stop = std::min(end, start + kNamesPerRead);
    Names block = axis.names ? axis.names(start, stop - start) : Names();
    for (const Index i : chosen.kept.within(start, stop))
      names.push_back(axis.names ? std::move(block[i]) : std::to_string(chosen.by_format.place(start + i)));
  }
  return names;
}

/// Every rank needs them all, and to pass a name on takes less time than to read it. They go a few at a time, since
/// fresh memory for copies of them all would cost more than the sharing saves.
Names sample_names_read_in_shares(const Communicator& comm, const Axis& axis, const Chosen& chosen) {
  constexpr Index kShare = Index{1} << 14;
  const Index count = chosen.kept.count();
  Names all;
  for (Index done = 0; done < count; done += kShare * comm.size()) {
    const Index first = std::min(count, done + kShare * comm.rank());
    Names own;
    comm.agree([&] {
      all.reserve(count);
      own = kept_names(axis, chosen, first, std::min(kShare, count - first));
    });
    const std::vector<Bytes> shares = comm.size() == 1 ? std::vector<Bytes>(1) : comm.transport().allgatherv(pack(own));
    for (int rank = 0; rank < comm.size(); ++rank) {
      Names theirs;
      if (rank != comm.rank()) unpack(shares[rank], theirs);
      std::ranges::move(rank == comm.rank() ? own : theirs, std::back_inserter(all));
    }
  }
  return all;
}

/// Where the user has left some out, those without names keep their index in the file as their name.
void load_names(const FileMatrix& matrix, const ChosenPart& part, Dataset& data) {
  const Communicator& comm = data.comm;
  const Partition& partition = data.partition;
  data.has_variable_names = comm.allreduce_or(matrix.variables().names != nullptr) || part.variables.is_users();
  const bool has_sample_names = comm.allreduce_or(matrix.samples().names != nullptr) || part.samples.is_users();
  const auto variables_of = [&](int rank) {
    const Index first = partition.start_of(rank);
    return kept_names(matrix.variables(), part.variables, first,
                      data.has_variable_names ? partition.start_of(rank + 1) - first : 0);
  };
  if (matrix.has_names_on_every_rank) {
    if (has_sample_names) data.sample_names = sample_names_read_in_shares(comm, matrix.samples(), part.samples);
    comm.agree([&] { data.variable_names = variables_of(comm.rank()); });
    return;
  }
  comm.agree_on_root([&] {
    data.sample_names = kept_names(matrix.samples(), part.samples, 0, has_sample_names ? part.samples.kept.count() : 0);
  });
  comm.bcast(data.sample_names);
  comm.scatter_in_turn<Names>(
      [&](const auto& send) {
        for (int rank = 0; rank < comm.size(); ++rank) send(rank, variables_of(rank));
      },
      [&](const Names& own) { data.variable_names = own; });
}

}  // namespace

void share_outline(const Communicator& comm, FileMatrix& matrix) {
  comm.bcast(matrix.format);
  comm.bcast(matrix.path_in_file);
  comm.bcast(matrix.rows.size);
  comm.bcast(matrix.columns.size);
  comm.bcast(matrix.samples_in);
  matrix.has_names_on_every_rank = false;
}

void load_values(const FileMatrix& matrix, const ChosenPart& part, Dataset& data) {
  const Loading loading{data.comm, part.lines(matrix), part.places(matrix), matrix.lines_are_samples(), data};
  std::visit([&](const auto& source) { load_values(loading, source); }, matrix.values);
}

void load_description(const FileMatrix& matrix, const ChosenPart& part, Dataset& data) {
  load_names(matrix, part, data);
  data.notices = matrix.notices;
  data.warnings = matrix.warnings;
  std::ranges::copy(part.notices, std::back_inserter(data.notices));
  std::ranges::copy(part.warnings, std::back_inserter(data.warnings));
  data.comm.bcast(data.notices);
  data.comm.bcast(data.warnings);
}

}  // namespace spca
