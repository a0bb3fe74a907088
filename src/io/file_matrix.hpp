#pragma once

#include <optional>
#include <variant>

#include "io/axis.hpp"
#include "kernels/element_type.hpp"
#include "parallel/communicator.hpp"
#include "spca/data/options.hpp"

// What a format finds in a file before any value is read. A format knows nothing of ranks, selection or storage.
// A matrix is stored in lines, which are its rows unless it is stored by columns.
namespace spca {

/// Dense lines, of which any rank can read any box.
struct DenseSource {
  ElementType type = ElementType::float64;
  Indices chunk = {};  ///< The boxes that it is packed in, if any: so many lines, by so many values of each.
  /// Writes, line after line, `width` values from `left` on of `height` lines from `top` on. A missing value is NaN.
  std::function<void(Index top, Index left, Index height, Index width, void* out)> read = {};
};

/// Sparse lines, of which any rank can read any: line i has the entries from pointer i up to pointer i + 1. The loader
/// checks every pointer and index.
struct CompressedSource {
  Index entries = 0;
  std::string pointers_place;  ///< For messages.
  std::string indices_place;
  std::function<Indices(Index first, Index count)> pointers = {};
  std::function<void(Index first, std::span<Index> out)> indices = {};
  std::function<void(Index first, std::span<double> out)> values = {};
  /// A quicker way to the indices, if they are stored in 32 bits.
  std::function<void(Index first, std::span<std::int32_t> out)> narrow_indices = {};
};

/// Dense lines that are parsed in order. Each rank has its own run of them, which may be empty.
struct SequentialSource {
  /// Moves to the next line, and writes its values at the places that were asked for; with null, it skips the line.
  using Cursor = std::function<void(double* out)>;

  Index first_line = 0;
  Index lines = 0;
  std::function<Cursor(Indices places)> open = {};
};

/// Entries in any order, which rank 0 parses.
struct EntrySource {
  using Emit = std::function<void(Index line, Index place, double value)>;

  std::optional<Index> sparse_entries = {};    ///< At most this many; unset for a dense matrix.
  std::function<void(const Emit&)> read = {};  ///< It may be called more than once.
};

/// Rows and columns are those that the format's own tools show.
struct FileMatrix {
  std::string format;
  Axis rows = {};
  Axis columns = {};
  std::variant<DenseSource, CompressedSource, SequentialSource, EntrySource> values = {};
  bool stored_by_columns = false;
  SamplesIn samples_in = SamplesIn::rows;  ///< The format's convention, until the user's option replaces it.
  std::string path_in_file = {};           ///< Which of the file's matrices it is, if it can hold several.
  Names notices = {};                      ///< What was recognised, and left out.
  Names warnings = {};
  /// If not, the other ranks know only the axes' sizes.
  bool has_names_on_every_rank = true;
  bool is_packed = false;  ///< Each read of the values has to unpack them.
  bool is_field = false;   ///< Its columns are the cells of a grid.

  bool lines_are_samples() const { return (samples_in == SamplesIn::rows) != stored_by_columns; }
  const Axis& samples() const { return samples_in == SamplesIn::rows ? rows : columns; }
  const Axis& variables() const { return samples_in == SamplesIn::rows ? columns : rows; }
};

/// At most so many; nothing for a dense matrix.
std::optional<Index> sparse_entries_of(const FileMatrix& matrix);

/// For a matrix that rank 0 has surveyed: tells the other ranks its format, its shape and which way round it lies.
/// Collective.
void share_outline(const Communicator& comm, FileMatrix& matrix);

}  // namespace spca
