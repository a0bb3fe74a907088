#include "io/formats/open.hpp"

#include <limits>
#include <utility>

#include "core/checks.hpp"
#include "io/arrays/field.hpp"
#include "io/formats/file_labels.hpp"
#include "io/formats/file_stamps.hpp"
#include "io/formats/own_annotations.hpp"
#include "io/formats/read.hpp"
#include "io/formats/reopening.hpp"
#include "io/genotypes/reading.hpp"
#include "io/loading.hpp"
#include "io/stack.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

FileMatrix locate_data(const Communicator& comm, const std::string& path, const ReadOptions& options,
                       const Names& wanted_variables) {
  FileMatrix matrix = locate_matrix(comm, path, options);
  leave_out_empty_cells(comm, matrix, wanted_variables);
  return matrix;
}

/// Refuses, with the account that loading would give, a shape that no route can take: one that is empty, or past
/// the limits, or whose names alone would not fit.
void require_room_to_open(const Communicator& comm, const FileMatrix& matrix, Index samples, Index variables,
                          bool has_sample_names) {
  constexpr double kBytesPerName = 64;
  try {
    require_room(comm, samples, variables,
                 {kBytesPerName * static_cast<double>(variables),
                  has_sample_names ? kBytesPerName * static_cast<double>(samples) : 0});
  } catch (const InputError&) {
    const auto* dense = std::get_if<DenseSource>(&matrix.values);
    const std::optional<Index> entries = sparse_entries_of(matrix);
    const bool is_whole = samples == matrix.samples().size && variables == matrix.variables().size;
    require_room(comm, samples, variables,
                 entries ? Footprint::sparse(samples, variables, is_whole ? *entries : 0)
                         : Footprint::dense(samples, variables, dense != nullptr ? element_bytes(dense->type) : 8));
    throw;
  }
}

ChosenPart choose_part_with_room(const Communicator& comm, const FileMatrix& matrix, const ReadOptions& options,
                                 const Names& wanted_variables) {
  ChosenPart part = choose_part(comm, matrix, options.selection, wanted_variables);
  require_room_to_open(comm, matrix, part.samples.kept.count(), part.variables.kept.count(),
                       comm.allreduce_or(matrix.samples().names != nullptr) || part.samples.is_users());
  return part;
}

/// This rank's names under the partition `to`, from those under `from`. Collective.
Names repartitioned(const Communicator& comm, Names own, const Partition& from, const Partition& to) {
  if (!comm.allreduce_or(from.first() != to.first())) return own;
  const auto start_of = [&](int rank) {
    return own.begin() + std::clamp<Index>(to.start_of(rank) - from.first(), 0, from.count());
  };
  std::vector<std::vector<char>> outgoing;
  for (int rank = 0; rank < comm.size(); ++rank) {
    const Bytes bytes = pack(Names(start_of(rank), start_of(rank + 1)));
    outgoing.emplace_back(bytes.begin(), bytes.end());
  }
  const std::vector<char> received = comm.alltoallv(outgoing);
  Unpacker unpacker({received.data(), received.size()});
  own.clear();
  for (int rank = 0; rank < comm.size(); ++rank) {
    Names piece;
    unpacker(piece);
    std::ranges::move(piece, std::back_inserter(own));
  }
  return own;
}

/// A copy of a list of names that may never be needed, in a third of the memory.
class PackedNames {
 public:
  explicit PackedNames(const Names& names) {
    std::size_t letters = 0;
    for (const std::string& name : names) letters += name.size();
    letters_.reserve(letters);
    lengths_.reserve(names.size());
    for (const std::string& name : names) {
      letters_ += name;
      lengths_.push_back(narrow<std::uint32_t>(name.size()));
    }
  }

  Names unpacked() const {
    Names names;
    names.reserve(lengths_.size());
    std::size_t start = 0;
    for (const std::uint32_t length : lengths_) {
      names.emplace_back(letters_, start, length);
      start += length;
    }
    return names;
  }

 private:
  std::string letters_;
  std::vector<std::uint32_t> lengths_;
};

/// All but the stream. `read_values` sets a partition and a storage.
Dataset describe_opened(const Communicator& comm, const FileMatrix& matrix, const ChosenPart& part,
                        const std::vector<StackedFile>& files, const std::function<void(Dataset&)>& read_values) {
  Dataset data{.comm = comm,
               .partition = Partition::even(comm, part.variables.kept.count()),
               .format = matrix.format,
               .path_in_file = matrix.path_in_file};
  load_description(matrix, part, data);
  comm.agree([&] {
    data.annotation = own_annotations(files, part.samples.kept);
    keep_variable_annotations(matrix, part, data);
    Names samples = std::exchange(data.sample_names, {});
    Names variables = std::exchange(data.variable_names, {});
    const auto names = std::make_shared<const std::pair<PackedNames, PackedNames>>(samples, variables);
    data.load = [bare = data, names, read_values] {
      Dataset loaded = bare;
      read_values(loaded);
      bare.comm.agree([&] {
        loaded.sample_names = names->first.unpacked();
        loaded.variable_names = names->second.unpacked();
      });
      if (loaded.has_variable_names)
        loaded.variable_names =
            repartitioned(bare.comm, std::move(loaded.variable_names), bare.partition, loaded.partition);
      return loaded;
    };
    data.sample_names = std::move(samples);
    data.variable_names = std::move(variables);
  });
  return data;
}

Dataset open_one_file(const Communicator& comm, const std::string& path, const ReadOptions& options,
                      const Names& wanted_variables, const StreamSizes& sizes) {
  const auto files = std::make_shared<std::vector<StackedFile>>();
  files->push_back({path, label_files({path})[0], locate_data(comm, path, options, wanted_variables)});
  const FileMatrix& matrix = files->front().matrix;
  const ChosenPart part = choose_part_with_room(comm, matrix, options, wanted_variables);
  Dataset data = describe_opened(comm, matrix, part, *files,
                                 [files, part](Dataset& loaded) { load_values(files->front().matrix, part, loaded); });
  comm.agree([&] { data.stream = stream_matrix(comm, matrix, part.samples.kept, part.variables.kept, sizes); });
  return data;
}

Dataset open_stacked_files(const Communicator& comm, const Names& paths, const ReadOptions& options,
                           const Names& wanted_variables, const StreamSizes& sizes) {
  if (options.selection.is_symmetric) refuse("a `covariance` matrix has no samples to stack; give one file");
  Names labels(paths.size());
  comm.agree_on_root([&] { labels = label_files(paths); });
  std::vector<StackedFile> files;
  Index samples = 0;
  const auto open_files = std::make_shared<OpenFiles>(options);
  for (std::size_t i = 0; i < paths.size(); ++i) {
    files.push_back({paths[i], labels[i], locate_data(comm, paths[i], options, wanted_variables)});
    FileMatrix& matrix = files.back().matrix;
    if (std::ssize(paths) > OpenFiles::kMostOpen) open_files->take_over(paths[i], matrix);
    const Index own = matrix.samples().size;
    if (own < 1 || matrix.variables().size < 1)
      refuse("{} is empty: it has {} samples and {} variables; leave it out", paths[i], own, matrix.variables().size);
    // Stacking reads every name, whatever is chosen later.
    samples = own > std::numeric_limits<std::int32_t>::max() ? own : samples + own;
    const bool has_names =
        std::ranges::any_of(files, [](const StackedFile& file) { return file.matrix.samples().names != nullptr; });
    require_room_to_open(comm, matrix, samples, matrix.variables().size, comm.allreduce_or(has_names));
  }
  const std::shared_ptr<const Stack> stack = stack_files(comm, std::move(files));
  const ChosenPart part = choose_part_with_room(comm, stack->outline, options, wanted_variables);
  SharedStream stream;
  comm.agree([&] { stream = stream_stack(comm, *stack, part, sizes); });
  Dataset data =
      describe_opened(comm, stack->outline, part, stack->files,
                      [stream, type = stack->dense_type()](Dataset& loaded) { load_values(*stream, type, loaded); });
  data.stream = stream;
  return data;
}

}  // namespace

Dataset open_dataset(const Communicator& comm, const Names& paths, const ReadOptions& options,
                     const Names& wanted_variables, const StreamSizes& sizes) {
  if (paths.empty()) refuse("no input file is given");
  comm.agree_on_root([&] { refuse_repeated_files(paths); });
  const FileStamps stamps(comm, paths);
  std::optional<Dataset> data = read_genotypes(comm, paths, options, wanted_variables);
  if (!data) {
    data = paths.size() == 1 ? open_one_file(comm, paths[0], options, wanted_variables, sizes)
                             : open_stacked_files(comm, paths, options, wanted_variables, sizes);
  }
  stamps.require_unchanged();
  stamps.guard(*data);
  return std::move(*data);
}

}  // namespace spca
