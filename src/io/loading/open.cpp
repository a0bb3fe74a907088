#include "io/loading/open.hpp"

#include <limits>
#include <utility>

#include "core/checks.hpp"
#include "io/annotations/own_annotations.hpp"
#include "io/arrays/field.hpp"
#include "io/formats/read.hpp"
#include "io/genotypes/reading.hpp"
#include "io/loading/amending.hpp"
#include "io/loading/file_labels.hpp"
#include "io/loading/file_stamps.hpp"
#include "io/loading/reopening.hpp"
#include "io/loading/values.hpp"
#include "io/streams/stack.hpp"
#include "storage/footprint.hpp"

namespace spca {
namespace {

FileMatrix locate_data(const Communicator& comm, const std::string& path, const ReadOptions& options,
                       const Names& wanted_variables) {
  ReadOptions locating = options;
  // A result whose cells are named by their version needs the versions kept apart.
  if (comm.allreduce_or(!wanted_variables.empty() && wanted_variables[0].find("expver=") != std::string::npos))
    locating.selection.keep_variables.emplace_back("expver=*");
  FileMatrix matrix = locate_matrix(comm, path, locating);
  name_variables_by(comm, matrix, options.name_by, path);
  leave_out_empty_cells(comm, matrix, wanted_variables);
  return matrix;
}

/// Refuses, with the account that loading would give, a shape that no route can take: one that is empty, or past
/// the limits, or whose names alone would not fit.
void require_room_to_open(const Communicator& comm, const FileMatrix& matrix, Index samples, Index variables,
                          bool has_sample_names) {
  constexpr double kBytesPerName = 64;  // A string, and a short text on the heap.
  try {
    require_room(comm, samples, variables,
                 {kBytesPerName * static_cast<double>(variables + (has_sample_names ? samples : 0)), 0});
  } catch (const InputError&) {
    const auto* dense = std::get_if<DenseSource>(&matrix.values);
    const std::optional<Index> entries = sparse_entries_of(matrix);
    const bool is_whole = samples == matrix.samples().size && variables == matrix.variables().size;
    require_room(comm, samples, variables,
                 entries ? Footprint::sparse(samples, variables, is_whole ? *entries : 0)
                         : Footprint::dense(samples, variables,
                                            element_bytes(dense != nullptr ? dense->type : ElementType::float64)));
    throw;
  }
}

ChosenPart choose_part_with_room(const Communicator& comm, FileMatrix matrix, const ReadOptions& options,
                                 const Names& wanted_variables) {
  add_sample_annotations(matrix, options.annotations);
  ChosenPart part = choose_part(comm, matrix, options.selection, wanted_variables);
  require_room_to_open(comm, matrix, part.samples.kept.count(), part.variables.kept.count(),
                       comm.allreduce_or(matrix.samples().names != nullptr) || part.samples.is_users());
  return part;
}

/// Of the kept items at `count` places from `first` on.
Names kept_names(const Axis& axis, const Chosen& chosen, Index first, Index count) {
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
    if (has_sample_names) {
      data.sample_names = {comm, part.samples.kept.count(),
                           [axis = matrix.samples(), chosen = part.samples](Index first, Index count) {
                             return kept_names(axis, chosen, first, count);
                           }};
    }
    comm.agree([&] { data.variable_names = variables_of(comm.rank()); });
    return;
  }
  Names samples;
  comm.agree_on_root([&] {
    samples = kept_names(matrix.samples(), part.samples, 0, has_sample_names ? part.samples.kept.count() : 0);
  });
  comm.bcast(samples);
  data.sample_names = SampleNames(std::move(samples));
  comm.scatter_in_turn<Names>(
      [&](const auto& send) {
        for (int rank = 0; rank < comm.size(); ++rank) send(rank, variables_of(rank));
      },
      [&](const Names& own) { data.variable_names = own; });
}

/// Of the variables that are kept.
Annotations kept_annotations(const Annotations& all, const Kept& kept) {
  return {all.columns, [all, kept](const std::string& name) {
            return select(all.read_checked(name, kept.size()), kept.within(0, kept.size()));
          }};
}

/// The chosen part of `matrix`, which is that of one of `files` or the outline of their stack.
Dataset describe_opened(const Communicator& comm, const FileMatrix& matrix, const ChosenPart& part,
                        const std::vector<StackedFile>& files, SharedStream stream,
                        const std::function<OwnColumns()>& read_values) {
  Dataset data{.comm = comm,
               .partition = Partition::even(comm, part.variables.kept.count()),
               .format = matrix.format,
               .path_in_file = matrix.path_in_file,
               .warnings = matrix.warnings,
               .notices = matrix.notices,
               .stream = std::move(stream)};
  load_names(matrix, part, data);
  std::ranges::copy(part.notices, std::back_inserter(data.notices));
  std::ranges::copy(part.warnings, std::back_inserter(data.warnings));
  comm.bcast(data.notices);
  comm.bcast(data.warnings);
  comm.agree([&] {
    set_origin(data, {read_values, own_annotations(files, part.samples.kept),
                      kept_annotations(matrix.variables().annotations, part.variables.kept)});
  });
  return data;
}

Dataset open_one_file(const Communicator& comm, const std::string& path, const ReadOptions& options,
                      const Names& wanted_variables, const StreamSizes& sizes) {
  const auto files = std::make_shared<std::vector<StackedFile>>();
  files->push_back({path, label_files({path})[0], locate_data(comm, path, options, wanted_variables)});
  const FileMatrix& matrix = files->front().matrix;
  const ChosenPart part = choose_part_with_room(comm, matrix, options, wanted_variables);
  SharedStream stream;
  comm.agree([&] { stream = stream_matrix(comm, matrix, part.samples.kept, part.variables.kept, sizes); });
  return describe_opened(comm, matrix, part, *files, stream,
                         [comm, files, part] { return load_values(comm, files->front().matrix, part); });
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
  return describe_opened(comm, stack->outline, part, stack->files, stream,
                         [comm, stream, type = stack->dense_type()] { return load_values(comm, *stream, type); });
}

}  // namespace

Dataset open_dataset(const Communicator& comm, const Names& paths, const ReadOptions& options,
                     const Names& wanted_variables, const StreamSizes& sizes) {
  if (paths.empty()) refuse("no input file is given");
  comm.agree_on_root([&] { refuse_repeated_files(paths); });
  const FileStamps stamps(comm, paths);
  std::optional<Dataset> data = read_genotypes(comm, paths, options, [&](FileMatrix outline) {
    add_sample_annotations(outline, options.annotations);
    return choose_part(comm, outline, options.selection, wanted_variables);
  });
  if (!data) {
    data = paths.size() == 1 ? open_one_file(comm, paths[0], options, wanted_variables, sizes)
                             : open_stacked_files(comm, paths, options, wanted_variables, sizes);
  }
  stamps.require_unchanged();
  stamps.guard(*data);
  return std::move(*data);
}

}  // namespace spca
