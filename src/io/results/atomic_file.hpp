#pragma once

#include <string>
#include <string_view>

#include "storage/dataset.hpp"

namespace spca {

/// A file that appears under its name whole or not at all: it is written under another name in the same folder,
/// flushed, and renamed. For one process.
class AtomicFile {
 public:
  explicit AtomicFile(const std::string& path);
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  const std::string& temporary() const { return temporary_; }
  void commit();

 private:
  std::string path_;
  std::string temporary_;
};

/// Writes at given offsets of a file that exists. Messages speak of `shown_name`.
class FileWriter {
 public:
  FileWriter(const std::string& path, std::string shown_name);
  ~FileWriter();
  FileWriter(const FileWriter&) = delete;
  FileWriter& operator=(const FileWriter&) = delete;

  void write_at(Index offset, std::string_view bytes) const;
  void flush() const;

 private:
  std::string shown_name_;
  int descriptor_;
};

/// Replaces a file atomically. For one process.
void write_whole(const std::string& path, std::string_view bytes);

/// Whether two paths lead to one place, whether or not a file is there yet.
bool is_same_file(const std::string& first, const std::string& second);

/// Refuses, before any work, an output that cannot be written or that one of the inputs reaches. Collective.
void check_output(const Communicator& comm, const std::string& path, const Names& inputs);

}  // namespace spca
