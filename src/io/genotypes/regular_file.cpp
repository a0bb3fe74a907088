#include "io/genotypes/regular_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "core/checks.hpp"
#include "io/posix.hpp"

namespace spca {

// Without O_NONBLOCK, opening a pipe would wait for a writer.
RegularFile::RegularFile(std::string path)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  if (descriptor_ < 0) refuse("cannot read {}: {}", path_, std::strerror(errno));
  struct stat status {};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
    close(descriptor_);
    refuse("{} is not a plain file; save it first", path_);
  }
  size_ = status.st_size;
}

RegularFile::~RegularFile() { close(descriptor_); }

void RegularFile::read(Index offset, std::span<std::uint8_t> out) const {
  const int error = transfer_all(pread, descriptor_, out, offset, EOF);
  if (error == EOF) refuse("{} changed while it was read", path_);
  if (error != 0) refuse("cannot read {}: {}", path_, std::strerror(error));
}

}  // namespace spca
