#include "io/streams/scratch_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "io/posix.hpp"

namespace spca {

void ScratchFile::make() {
  const char* chosen = std::getenv("TMPDIR");
  folder_ = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
  std::string name = folder_ + "/spca-scratch-XXXXXX";
  descriptor_ = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor_ < 0) fail("make", errno);
  unlink(name.c_str());
}

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

Index ScratchFile::append(std::span<const std::byte> bytes) {
  if (descriptor_ < 0) make();
  write(size_, bytes);
  return std::exchange(size_, size_ + std::ssize(bytes));
}

void ScratchFile::write(Index offset, std::span<const std::byte> bytes) const {
  if (const int error = transfer_all(pwrite, descriptor_, bytes, offset, ENOSPC)) fail("write", error);
}

void ScratchFile::read(Index offset, std::span<std::byte> bytes) const {
  if (const int error = transfer_all(pread, descriptor_, bytes, offset, EIO)) fail("read", error);
}

void ScratchFile::fail(const char* action, int error) const {
  throw RunError(
      fmt::format("cannot {} a scratch file in {} ({}); sorting the input by samples takes 16 bytes for each "
                  "non-zero value, so set TMPDIR to a folder with that much room",
                  action, folder_, std::strerror(error)));
}

}  // namespace spca
