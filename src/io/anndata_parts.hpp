#pragma once

#include <functional>
#include <optional>

#include "core/text.hpp"

namespace spca {

/// The frames that describe a matrix of an AnnData. One is empty if that axis has none, as an embedding's columns do.
struct AnnDataParts {
  /// The AnnData is the innermost group around the matrix that has obs and var, as each of a MuData's does.
  static std::optional<AnnDataParts> of(const std::string& matrix,
                                        const std::function<bool(const std::string& path)>& is_frame) {
    for (std::size_t end = matrix.size(); end > 0;) {
      const std::size_t slash = end > 1 ? matrix.rfind('/', end - 2) : std::string::npos;
      end = slash == std::string::npos ? 0 : slash + 1;
      const std::string home = matrix.substr(0, end);
      if (!is_frame(home + "obs") || !is_frame(home + "var")) continue;
      const std::string path = matrix.substr(end);
      if (path == "raw/X" || path == "raw.X") return AnnDataParts{home + "obs", home + path.substr(0, 4) + "var"};
      if (path == "X" || path.starts_with("layers/")) return AnnDataParts{home + "obs", home + "var"};
      return AnnDataParts{path.starts_with("obs") ? home + "obs" : "", ""};
    }
    return std::nullopt;
  }

  /// Whether a member of a frame is AnnData's own, and none of the user's columns.
  static bool is_bookkeeping(const std::string& member) { return member == "_index" || member == "__categories"; }

  std::string of_rows;
  std::string of_columns;
};

}  // namespace spca
