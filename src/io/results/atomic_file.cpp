#include "io/results/atomic_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <random>

#include "core/checks.hpp"
#include "io/loading/reached_files.hpp"
#include "io/posix.hpp"

namespace spca {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to_write(const std::string& path) {
  throw RunError(fmt::format("cannot write {}: {}", path, std::strerror(errno)));
}

}  // namespace

AtomicFile::AtomicFile(const std::string& path) {
  // A link keeps pointing at the output.
  std::error_code error;
  const fs::path target = fs::is_symlink(path, error) ? fs::weakly_canonical(path, error) : fs::path(path);
  path_ = error && target.empty() ? path : target.string();
  const std::string name = fmt::format(".spca-{:08x}.partial", std::random_device()());
  const std::string temporary = fs::path(path_).replace_filename(name).string();
  const int descriptor = open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
  if (descriptor < 0) fail_to_write(path);
  close(descriptor);
  temporary_ = temporary;
}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void AtomicFile::commit() {
  FileWriter(temporary_, path_).flush();
  if (struct stat earlier{}; stat(path_.c_str(), &earlier) == 0) chmod(temporary_.c_str(), earlier.st_mode & 0777U);
  if (rename(temporary_.c_str(), path_.c_str()) != 0) fail_to_write(path_);
  temporary_.clear();
}

FileWriter::FileWriter(const std::string& path, std::string shown_name)
    : shown_name_(std::move(shown_name)), descriptor_(open(path.c_str(), O_WRONLY)) {
  if (descriptor_ < 0) fail_to_write(shown_name_);
}

FileWriter::~FileWriter() { close(descriptor_); }

void FileWriter::write_at(Index offset, std::string_view bytes) const {
  if (transfer_all(pwrite, descriptor_, std::span(bytes), offset, ENOSPC) != 0) fail_to_write(shown_name_);
}

void FileWriter::flush() const {
  if (fsync(descriptor_) != 0) fail_to_write(shown_name_);
}

void write_whole(const std::string& path, std::string_view bytes) {
  AtomicFile file(path);
  FileWriter(file.temporary(), path).write_at(0, bytes);
  file.commit();
}

bool is_same_file(const std::string& first, const std::string& second) {
  std::error_code ignored;
  const auto resolved = [&](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(path, ignored), ignored);
  };
  // A path that cannot be resolved comes back empty, and is like no other.
  return !first.empty() && !second.empty() && !resolved(first).empty() && resolved(first) == resolved(second);
}

void check_output(const Communicator& comm, const std::string& path, const Names& inputs) {
  comm.agree_on_root([&] {
    std::error_code error;
    if (fs::path(path).filename().empty()) refuse("the output '{}' has no file name", path);
    const fs::file_status status = fs::status(path, error);
    if (error && status.type() != fs::file_type::not_found) refuse("cannot write {}: {}", path, error.message());
    if (fs::exists(status) && !fs::is_regular_file(status))
      refuse("the output {} is not a plain file; name a file", path);
    if (fs::exists(status) && access(path.c_str(), W_OK) != 0)
      refuse("the output {} is write-protected; name another", path);
    for (const std::string& input : inputs) {
      for (const std::string& file : files_reached_by(input)) {
        if (!fs::equivalent(path, file, error) && !is_same_file(path, file)) continue;
        refuse("the output {} is also an input{}; name another", path, file == input ? "" : ", through " + input);
      }
    }
    try {
      const AtomicFile trial(path);
    } catch (const RunError& failure) {
      refuse("{}; choose a folder that exists and that you may write to", failure.what());
    }
  });
}

}  // namespace spca
