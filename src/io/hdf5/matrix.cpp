#include "io/hdf5/matrix.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "io/arrays/listing.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

DenseSource dense_source_of(const Hdf5Matrix& matrix) {
  const h5::Node& node = matrix.choice.node;
  // A virtual dataset that may grow has the wrong shape when a source is missing.
  node.require_sources();
  const ElementType type = matrix.unpack ? ElementType::float64 : *node.element_type();
  return {type, node.chunk_shape(),
          [=, unpack = matrix.unpack](Index top, Index left, Index height, Index width, void* out) {
            node.read({{top, left}, {height, width}}, type, out);
            if (unpack) unpack({static_cast<double*>(out), static_cast<std::size_t>(height * width)});
          }};
}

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

CompressedSource compressed_source_of(const CompressedLines& lines, Index line_count) {
  CompressedSource source{check_structure(lines, line_count),
                          lines.pointers.place(),
                          lines.indices ? lines.indices->place() : "",
                          [=](Index first, Index count) {
                            return lines.pointers.read_indices({{first}, {count}});
                          },
                          [=](Index first, std::span<Index> out) { lines.indices->read_list(first, out); },
                          [=](Index first, std::span<double> out) { lines.values->read_list(first, out); }};
  if (lines.indices && lines.indices->element_size() == 4 && lines.indices->is_signed())
    source.narrow_indices = [=](Index first, std::span<std::int32_t> out) { lines.indices->read_list(first, out); };
  return source;
}

/// `categories` keeps those of a coded list from one call to the next.
Names read_names(const NameList& list, Index first, Index count, Names& categories) {
  Names names = list.codes ? Names() : list.node.read_names(first, count, list.field);
  if (list.codes) {
    if (categories.empty()) categories = list.node.read_names();
    for (const Index code : list.codes->read_indices({{first}, {count}}))
      names.push_back(code >= 0 && code < std::ssize(categories) ? categories[code] : "");
  }
  std::ranges::for_each(names, make_utf8);
  return names;
}

void name_axis(Axis& axis, const std::optional<NameList>& list, bool has_escapes) {
  if (!list) return;
  if (list->size() != axis.size)
    refuse("{} has {} names where the matrix needs {}; see `samples_in`", list->node.place(), list->size(), axis.size);
  axis.names = [=, categories = std::make_shared<Names>()](Index first, Index count) {
    Names names = read_names(*list, first, count, *categories);
    if (has_escapes) std::ranges::for_each(names, unescape_xml);
    return names;
  };
}

}  // namespace

FileMatrix to_file_matrix(const Hdf5Matrix& matrix) {
  FileMatrix file = matrix.outline;
  file.path_in_file = matrix.choice.node.path();
  if (!matrix.sparse) file.values = dense_source_of(matrix);
  name_axis(file.columns, matrix.column_names, matrix.has_escaped_names);
  name_axis(file.rows, matrix.row_names, matrix.has_escaped_names);
  if (matrix.sparse)
    file.values = compressed_source_of(*matrix.sparse, (file.stored_by_columns ? file.columns : file.rows).size);
  const std::optional<h5::Node> values = matrix.sparse ? matrix.sparse->values : matrix.choice.node;
  file.is_packed = values && values->has_filters();
  if (matrix.choice.is_guess) file.warnings.push_back(warning_of_guess(matrix.choice.node.place()));
  return file;
}

}  // namespace spca
