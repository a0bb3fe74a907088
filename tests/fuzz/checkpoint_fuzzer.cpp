// libFuzzer's entry to the reader of checkpoints, and to the unpacking of the states in them.
#include <zlib.h>

#include "fuzz_file.hpp"
#include "io/results/checkpoint_file.hpp"
#include "spca/core/errors.hpp"

namespace {

/// Gives each block its right CRC-32, or nearly every mutation would end at that check.
std::string with_right_checksums(std::string file) {
  constexpr std::size_t kWord = sizeof(std::uint64_t);
  for (std::size_t at = file.find('\n') + 1; file.size() - at >= 2 * kWord;) {
    std::uint64_t length = 0;
    std::memcpy(&length, &file[at], kWord);
    at += 2 * kWord;
    if (length > file.size() - at) break;
    const std::uint64_t crc = crc32_z(0, reinterpret_cast<const Bytef*>(&file[at]), length);
    std::memcpy(&file[at - kWord], &crc, kWord);
    at += length;
  }
  return file;
}

template <class... State>
void restore_as(const spca::Journal::Record& record, State... state) {
  try {
    spca::Unpacker(record.shared, &record.spread)(state...);
  } catch (const spca::BadPacking&) {
    // The one way in which a bad state may end.
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  const std::string text(spca::fuzz::as_text(bytes, size));
  const std::string path = spca::fuzz::file_with(size % 13 == 0 ? text : with_right_checksums(text));
  const spca::Communicator comm;
  try {
    const auto saved = spca::read_checkpoint(comm, path, {"the command=fit"}, spca::Partition::even(comm, 8));
    if (!saved || !(saved->seconds >= 0)) std::abort();
    for (const auto& [key, record] : saved->records) {
      restore_as(record, spca::Matrix(), std::vector<spca::SparseVector>());
      restore_as(record, spca::Names(), false, spca::SparseVector(), spca::Vector());
    }
  } catch (const spca::InputError&) {
    // The one way in which a bad file may end.
  }
  return 0;
}
