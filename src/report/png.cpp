#include "report/png.hpp"

#include <zlib.h>

#include <new>

namespace spca::html {
namespace {

std::string big_endian(std::size_t value) {
  return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U), static_cast<char>(value >> 8U),
          static_cast<char>(value)};
}

std::string png_chunk(const char* kind, const std::string& content) {
  const std::string body = kind + content;
  return big_endian(content.size()) + body +
         big_endian(crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

std::string deflated(const std::vector<std::uint8_t>& bytes) {
  uLongf size = compressBound(bytes.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size, bytes.data(), bytes.size()) != Z_OK)
    throw std::bad_alloc();
  packed.resize(size);
  return packed;
}

std::string base64(const std::string& bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    unsigned group = 0;
    for (std::size_t i = at; i < at + 3; ++i)
      group = group << 8U | (i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0U);
    for (unsigned i = 0; i < 4; ++i) text += at + i <= bytes.size() ? kDigits[group >> (18 - 6 * i) & 63U] : '=';
  }
  return text;
}

}  // namespace

std::string png_address(const std::vector<std::uint8_t>& pixels, Index width, const std::vector<Color>& palette) {
  std::vector<std::uint8_t> rows;
  for (auto row = pixels.begin(); row != pixels.end(); row += width) {
    rows.push_back(0);  // No filter.
    rows.insert(rows.end(), row, row + width);
  }
  std::string colors;
  for (const Color& color : palette) colors.append(color.begin(), color.end());
  const std::string eight_bits_with_palette{8, 3, 0, 0, 0};
  const std::string header = big_endian(width) + big_endian(pixels.size() / width) + eight_bits_with_palette;
  return "data:image/png;base64," + base64("\x89PNG\r\n\x1a\n" + png_chunk("IHDR", header) + png_chunk("PLTE", colors) +
                                           png_chunk("IDAT", deflated(rows)) + png_chunk("IEND", ""));
}

}  // namespace spca::html
