#pragma once

#include <optional>
#include <string>

namespace spca {

enum class SamplesIn { rows, columns };
enum class Missing { error, mean };

/// Which matrix of a file to read, and how.
struct ReadOptions {
  std::string dataset;                  ///< Empty: the format's own matrix, else `X`, else the only one.
  std::optional<SamplesIn> samples_in;  ///< Unset: the format's convention, else rows.

  /// For delimited text. Each is detected if unset.
  std::optional<char> separator;  ///< ' ' stands for any run of spaces and tabs.
  std::optional<char> decimal_mark;
  std::optional<bool> header;
  std::optional<bool> row_names;
};

/// Where a matrix came from. The path is empty if it was not read from a file.
struct Source {
  std::string path;
  ReadOptions options = {};
  double read_seconds = 0;
};

struct Preprocessing {
  bool center = true;
  bool scale = false;       ///< Divide by the standard deviation about the mean.
  bool covariance = false;  ///< The matrix is a covariance or a correlation, and is not centred.

  Missing missing = Missing::error;
};

/// How the passes over the matrix run. Neither setting changes a result.
struct Execution {
  int threads = 1;        ///< On each rank.
  bool screening = true;  ///< Skip columns that provably cannot pass; may hold an 8-bit copy of the matrix.
};

}  // namespace spca
