#pragma once

#include <filesystem>
#include <map>

#include "core/matrix.hpp"
#include "core/text.hpp"
#include "io/stored_numbers.hpp"

// What the JSON files of a zarr store say, in the same terms for its versions 2 and 3.
namespace spca::zarr {

/// Past any real array, and far from overflow.
inline constexpr Index kLongestExtent = Index{1} << 48;
inline constexpr Index kLargestChunk = Index{1} << 30;

enum class Content { numbers, utf8, fixed_bytes, fixed_utf32 };

struct Sharding {
  Indices chunks;  ///< How many a shard has along each dimension.
  bool has_index_at_end = true;
  Names index_codecs = {};
};

struct ArrayLayout {
  Indices shape;
  Indices chunk;  ///< The box that is packed as one.
  Content content = Content::numbers;
  StoredNumbers stored;  ///< For strings of a fixed length too, whose bytes are its size.
  bool is_column_major = false;
  Names codecs;  ///< From bytes to bytes, in the order in which they were applied.
  std::optional<Sharding> sharding;
  std::string key_prefix;
  char key_separator = '.';
  std::optional<double> fill_number;  ///< Unset if an absent chunk has no meaning.
  bool states_fill = true;
  std::string fill_text;
};

/// An array or a group.
struct Node {
  static bool is_at(const std::filesystem::path& folder);
  static Node at(const std::filesystem::path& folder);

  bool has(const std::string& child) const { return is_at(folder / child); }
  Node operator[](const std::string& child) const { return at(folder / child); }
  Names children() const;
  /// Empty if there is none.
  std::string attribute(const std::string& name) const;
  std::string place() const { return folder.string(); }
  /// Refuses a group, and an array that we cannot decode or that has another number of dimensions.
  ArrayLayout layout(Index dimensions) const;

  std::filesystem::path folder;
  bool is_array = false;
  /// A list has each of its items as text, and any other value is a list of one.
  std::map<std::string, Names> attributes = {};
  Names dimension_names = {};  ///< If xarray or the user gave any.
};

/// At most `most` bytes from `offset` on, which counts from the end if it is negative. Nothing if the file is absent.
std::optional<std::string> read_bytes(const std::filesystem::path& file, Index offset, Index most);

}  // namespace spca::zarr
