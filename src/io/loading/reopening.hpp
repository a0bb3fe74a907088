#pragma once

#include <deque>

#include "io/file_matrix.hpp"

namespace spca {

/// Keeps only a few of a stack's files open, since each costs a file handle and about a megabyte.
class OpenFiles : public std::enable_shared_from_this<OpenFiles> {
 public:
  static constexpr Index kMostOpen = 8;

  explicit OpenFiles(ReadOptions options) : options_(std::move(options)) {}

  /// Lets go of the file that `matrix` has open. From then on, its readers open it when they need it.
  void take_over(const std::string& path, FileMatrix& matrix);

 private:
  /// What the readers' callers rely on.
  struct File {
    std::string path;
    std::string outline;
  };

  FileMatrix located(const File& file) const;
  const FileMatrix& opened(const File& file);

  ReadOptions options_;
  std::deque<std::pair<std::string, FileMatrix>> open_;  ///< By path, the latest last.
};

}  // namespace spca
