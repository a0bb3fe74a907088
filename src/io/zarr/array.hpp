#pragma once

#include <span>

#include "io/zarr/metadata.hpp"

namespace spca::zarr {

/// An array of one or two dimensions. A list counts as a single row. It keeps the last chunk that it unpacked.
class Array {
 public:
  Array(const Node& node, Index dimensions);

  const ArrayLayout& layout() const { return layout_; }
  std::string place() const { return folder_.string(); }
  Index length() const { return layout_.shape[1]; }
  /// Refuses strings.
  ElementType number_type() const;

  /// Row after row, in the number type.
  void read_box(Index top, Index left, Index height, Index width, void* out);
  void read_numbers(Index first, std::span<double> out);
  void read_indices(Index first, std::span<Index> out);
  /// Numbers are spelled out, and NaN is empty.
  Names read_texts(Index first, Index count);
  /// For a list: where each chunk begins that has no file. zarr leaves out those that hold only the fill value.
  Indices absent_chunks();

 private:
  std::filesystem::path file_of(Index row, Index column) const;
  /// Its offset and its size.
  std::optional<std::pair<Index, Index>> place_in_shard(Index row, Index column);
  std::optional<std::string> packed_from_shard(Index row, Index column, Index most);
  void load_chunk(Index row, Index column);

  std::filesystem::path folder_;
  ArrayLayout layout_;
  bool is_list_;
  Indices loaded_;
  std::filesystem::path file_;
  bool is_absent_ = false;
  std::string numbers_;
  Names strings_;
  std::filesystem::path indexed_shard_;
  std::optional<std::string> shard_index_;
};

}  // namespace spca::zarr
