#include "io/text/deflate.hpp"

#include <memory>

#ifdef SPCA_HAS_LIBDEFLATE
#include <libdeflate.h>
#else
#include <zlib.h>
#endif

namespace spca {

#ifdef SPCA_HAS_LIBDEFLATE

Bytes deflated(std::string_view bytes) {
  const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> packer(libdeflate_alloc_compressor(1),
                                                                                        libdeflate_free_compressor);
  if (!packer) throw std::bad_alloc();
  Bytes packed(libdeflate_zlib_compress_bound(packer.get(), bytes.size()), '\0');
  packed.resize(libdeflate_zlib_compress(packer.get(), bytes.data(), bytes.size(), packed.data(), packed.size()));
  packed.shrink_to_fit();
  return packed;
}

bool inflate_exactly(std::string_view packed, std::span<char> out) {
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> unpacker(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  return unpacker && libdeflate_zlib_decompress(unpacker.get(), packed.data(), packed.size(), out.data(), out.size(),
                                                nullptr) == LIBDEFLATE_SUCCESS;
}

#else

Bytes deflated(std::string_view bytes) {
  uLongf size = compressBound(bytes.size());
  Bytes packed(size, '\0');
  if (compress2(reinterpret_cast<Bytef*>(packed.data()), &size, reinterpret_cast<const Bytef*>(bytes.data()),
                bytes.size(), 1) != Z_OK)
    throw std::bad_alloc();
  return packed.substr(0, size);
}

bool inflate_exactly(std::string_view packed, std::span<char> out) {
  uLongf size = out.size();
  return uncompress(reinterpret_cast<Bytef*>(out.data()), &size, reinterpret_cast<const Bytef*>(packed.data()),
                    packed.size()) == Z_OK &&
         size == out.size();
}

#endif

}  // namespace spca
