#pragma once

#include <functional>

#include <optional>
#include "core/matrix.hpp"
#include "core/text.hpp"

namespace spca {

/// A sign that some rows or columns are not data. It is voiced unless the user's own choice settles it.
struct Doubt {
  Indices items;
  std::string warning;
};

/// What a file says about each row, or each column, besides its name. It holds no HDF5 file open.
struct Annotations {
  Names columns = {};
  /// The values of one of `columns`, for every item of the axis. A missing value is empty.
  std::function<Names(const std::string& column)> read = {};
  /// Whether the file says that a column holds classes. Null if the format cannot say.
  std::function<bool(const std::string& column)> is_categorical = {};

  /// Like `read`, but it refuses a column that has not `size` values. A `file` is named in that message.
  Names read_checked(const std::string& column, Index size, const std::string& file = "") const;
};

/// The rows or the columns of a matrix in a file.
struct Axis {
  static Axis named(Names all);

  Index size = 0;
  std::function<Names(Index first, Index count)> names = {};  ///< Null if they have none.
  Annotations annotations = {};
  /// Ascending: those that are not data by the format's own rules. They have no index, and only their exact name in a
  /// keep brings them back.
  Indices left_out = {};
  std::vector<Doubt> doubts = {};
  /// An annotation that is not the file's own, or nothing. Only rank 0 calls it.
  std::function<std::optional<Names>(const std::string& column, Names& warnings)> further = {};
  bool are_people = false;  ///< Then a list may give each one's family before the id, as plink's do.
};

/// So many names take a few megabytes, and make the cost of a read small beside them.
inline constexpr Index kNamesPerRead = Index{1} << 16;

/// The column of exactly this name, or else the first that differs only in case.
Names::const_iterator find_column(const Names& columns, const std::string& name);

/// The category of each code, which is empty for a negative one. `place` names the codes in a refusal.
Names decode_categories(IndexSpan codes, const Names& categories, const std::string& place);

/// Calls visit(item, name) for each item in turn, and holds few names at a time. Without names, all are empty.
void for_each_name(const Axis& axis, const std::function<void(Index item, const std::string& name)>& visit);

}  // namespace spca
