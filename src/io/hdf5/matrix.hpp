#pragma once

#include <optional>

#include "io/file_matrix.hpp"
#include "io/hdf5/choice.hpp"

namespace spca {

/// A list of names in a file, or one field of a list of records. With `codes`, entry i is node[codes[i]].
struct NameList {
  h5::Node node;
  std::string field = {};
  std::optional<h5::Node> codes = {};

  Index size() const { return codes ? codes->size() : node.size(); }
};

/// Lines (rows or columns) of a sparse matrix: line i has the entries from pointers[i] up to pointers[i + 1].
struct CompressedLines {
  h5::Node pointers;
  std::optional<h5::Node> indices;  ///< Absent, with the values, if there are no entries.
  std::optional<h5::Node> values;
};

/// Where an HDF5 format keeps a matrix.
struct Hdf5Matrix {
  FileMatrix outline;  ///< All but the names and the values.
  Choice choice = {};  ///< The values, unless they are sparse.
  std::optional<CompressedLines> sparse = {};
  std::optional<NameList> row_names = {};
  std::optional<NameList> column_names = {};
  bool has_escaped_names = false;
  /// Turns stored dense values into true ones, where they differ.
  std::function<void(std::span<double>)> unpack = {};
};

/// Checks that the parts fit together, and says how each is read.
FileMatrix to_file_matrix(const Hdf5Matrix& matrix);

}  // namespace spca
