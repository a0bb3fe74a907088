#include "io/zarr/codecs.hpp"

#include <zlib.h>

#ifdef SPCA_HAS_BLOSC
#include <blosc.h>
#endif
#ifdef SPCA_HAS_ZSTD
#include <zstd.h>
#endif

#include <algorithm>
#include <boost/crc.hpp>
#include <memory>
#include <optional>

#include "core/checks.hpp"

namespace spca::zarr {
namespace {

/// Nothing if the bytes are damaged.
using Decoded = std::optional<std::string>;

/// For output whose size is not known ahead. False once it has passed `most`.
bool grow_within(std::string& out, Index most) {
  if (std::ssize(out) > most) return false;
  out.resize(std::min(most + 1, std::max<Index>(Index{1} << 20, 4 * std::ssize(out))));
  return true;
}

Decoded without_crc32c(std::string bytes) {
  if (bytes.size() < 4) return std::nullopt;
  const std::size_t size = bytes.size() - 4;
  boost::crc_optimal<32, 0x1EDC6F41, 0xFFFFFFFF, 0xFFFFFFFF, true, true> crc;
  crc.process_bytes(bytes.data(), size);
  if (crc.checksum() != little_endian(std::string_view(bytes).substr(size))) return std::nullopt;
  bytes.resize(size);
  return bytes;
}

/// Either gzip's or zlib's framing.
Decoded inflated(std::string bytes, Index most) {
  z_stream state{};
  if (inflateInit2(&state, MAX_WBITS + 32) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&state, inflateEnd);
  state.next_in = reinterpret_cast<Bytef*>(bytes.data());
  state.avail_in = narrow<uInt>(bytes.size());
  std::string out;
  int status = Z_OK;
  while (status == Z_OK && state.avail_out == 0 && grow_within(out, most)) {
    state.next_out = reinterpret_cast<Bytef*>(out.data() + state.total_out);
    state.avail_out = out.size() - state.total_out;
    status = inflate(&state, Z_NO_FLUSH);
  }
  if (status != Z_STREAM_END || state.avail_in != 0) return std::nullopt;
  out.resize(state.total_out);
  return out;
}

#ifdef SPCA_HAS_BLOSC
Decoded from_blosc(const std::string& bytes, Index most) {
  std::size_t size = 0;
  if (blosc_cbuffer_validate(bytes.data(), bytes.size(), &size) != 0 || std::cmp_greater(size, most))
    return std::nullopt;
  std::string out(size, '\0');
  if (blosc_decompress_ctx(bytes.data(), out.data(), size, 1) != std::ssize(out)) return std::nullopt;
  return out;
}
#endif

#ifdef SPCA_HAS_ZSTD
Decoded from_zstd(const std::string& bytes, Index most) {
  const std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> state(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!state) throw std::bad_alloc();
  std::string out;
  ZSTD_inBuffer input{bytes.data(), bytes.size(), 0};
  for (ZSTD_outBuffer output{}; output.pos < out.size() || grow_within(out, most);) {
    output = {out.data(), out.size(), output.pos};
    const std::size_t wanted = ZSTD_decompressStream(state.get(), &output, &input);
    const bool is_spent = input.pos == input.size;
    if (ZSTD_isError(wanted) != 0 || (is_spent && wanted > 0 && output.pos < output.size)) break;
    if (is_spent && wanted == 0) {
      out.resize(output.pos);
      return out;
    }
  }
  return std::nullopt;
}
#endif

Decoded undo(const std::string& codec, std::string bytes, Index most, const std::string& place) {
  if (codec == "crc32c") return without_crc32c(std::move(bytes));
  if (codec == "gzip" || codec == "zlib") return inflated(std::move(bytes), most);
#ifdef SPCA_HAS_BLOSC
  if (codec == "blosc") return from_blosc(bytes, most);
#endif
#ifdef SPCA_HAS_ZSTD
  if (codec == "zstd") return from_zstd(bytes, most);
#endif
  refuse("{} is a zarr chunk packed with {}, which this spca was built without; write the data as .h5ad", place, codec);
}

}  // namespace

std::string decoded(std::string bytes, const Names& codecs, Index most, const std::string& place) {
  for (auto codec = codecs.rbegin(); codec != codecs.rend(); ++codec) {
    Decoded result = undo(*codec, std::move(bytes), most, place);
    if (!result) refuse_chunk(place);
    bytes = std::move(*result);
  }
  return bytes;
}

void refuse_chunk(const std::string& place) {
  refuse("the zarr chunk {} is cut short or damaged; copy it again", place);
}

std::uint64_t little_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte)
    value = value << 8U | static_cast<unsigned char>(*byte);
  return value;
}

}  // namespace spca::zarr
