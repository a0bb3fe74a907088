#include "io/hdf5/matrix.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "io/loading.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

Dataset load_dense_dataset(const Communicator& comm, const Hdf5Matrix& matrix) {
  const h5::Node& node = *matrix.dense;
  DenseSource source{node.shape()[0], node.shape()[1], matrix.lines_are_samples(),
                     matrix.unpack ? ElementType::float64 : *node.element_type(), node.chunk_shape()};
  source.read = [&](Index top, Index left, Index height, Index width, void* out) {
    node.read({{top, left}, {height, width}}, source.type, out);
    if (matrix.unpack) matrix.unpack({static_cast<double*>(out), static_cast<std::size_t>(height * width)});
  };
  return load_dense(comm, source);
}

void check_length(const std::optional<NameList>& list, Index expected) {
  if (list && list->size() != expected) {
    refuse("{} has {} names where the matrix needs {}; see `samples_in`", list->node.place(), list->size(), expected);
  }
}

Names read_names(const std::optional<NameList>& list, Index first, Index count) {
  if (!list) return {};
  Names names =
      list->codes ? list->node.read_names(0, list->node.size()) : list->node.read_names(first, count, list->field);
  if (list->codes) {
    Names decoded;
    for (const Index code : list->codes->read_indices({{first}, {count}}))
      decoded.push_back(code >= 0 && code < std::ssize(names) ? names[code] : "");
    names = std::move(decoded);
  }
  for (std::string& name : names) make_utf8(name);
  return names;
}

}  // namespace

Dataset load_matrix(const Communicator& comm, const Hdf5Matrix& matrix) {
  const bool in_rows = matrix.samples_in == SamplesIn::rows;
  const std::optional<NameList>& variable_names = in_rows ? matrix.column_names : matrix.row_names;
  const std::optional<NameList>& sample_names = in_rows ? matrix.row_names : matrix.column_names;
  comm.agree([&] {
    // A virtual dataset that may grow has the wrong shape when a source is missing.
    if (matrix.dense) matrix.dense->require_sources();
    check_length(variable_names, matrix.variables());
    check_length(sample_names, matrix.samples());
  });
  Dataset data = matrix.dense ? load_dense_dataset(comm, matrix) : load_compressed(comm, matrix);
  data.format = matrix.format;
  data.path_in_file = matrix.choice.node.path();
  data.warnings = matrix.warnings;
  if (matrix.choice.is_guess) {
    data.warnings.push_back(
        fmt::format("{} was read as the file's only matrix; name it with `dataset`", matrix.choice.node.place()));
  }
  data.has_variable_names = variable_names.has_value();
  comm.agree([&] {
    data.variable_names = read_names(variable_names, data.partition.first(), data.partition.count());
    data.sample_names = read_names(sample_names, 0, data.samples());
    if (matrix.has_escaped_names) {
      std::ranges::for_each(data.variable_names, unescape_xml);
      std::ranges::for_each(data.sample_names, unescape_xml);
    }
  });
  return data;
}

}  // namespace spca
