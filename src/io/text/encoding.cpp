#include "io/text/encoding.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <charconv>
#include <cstdint>

#include "core/checks.hpp"

namespace spca {
namespace {

bool is_utf8(std::string_view text) {
  int continuations = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((ones == 1) != (continuations > 0) || ones > 4) return false;
    continuations = ones == 1 ? continuations - 1 : std::max(ones - 1, 0);
  }
  return continuations == 0;
}

std::string utf8_of(std::uint32_t code) {
  if (code < 0x80) return {static_cast<char>(code)};
  const unsigned continuations = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  std::string bytes{static_cast<char>((0xff80U >> continuations) | (code >> (6 * continuations)))};
  for (unsigned left = continuations; left-- > 0;) bytes += static_cast<char>(0x80U | ((code >> (6 * left)) & 0x3fU));
  return bytes;
}

/// The character for what stands between & and ;, or nothing.
std::string escaped_character(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kNamed{
      {{"amp", "&"}, {"lt", "<"}, {"gt", ">"}, {"quot", "\""}, {"apos", "'"}}};
  for (const auto& [known, character] : kNamed) {
    if (name == known) return character;
  }
  if (!name.starts_with('#')) return "";
  const bool is_hex = name.starts_with("#x") || name.starts_with("#X");
  std::uint32_t code = 0;
  const char* end = name.data() + name.size();
  const bool is_number = std::from_chars(name.data() + (is_hex ? 2 : 1), end, code, is_hex ? 16 : 10).ptr == end;
  const bool is_character = code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return is_number && is_character ? utf8_of(code) : "";
}

}  // namespace

Decoder::Decoder(const char* encoding) : converter_(iconv_open("UTF-8", encoding)) {
  if (reinterpret_cast<std::intptr_t>(converter_) == -1)
    refuse("this system cannot decode {}; save the file as UTF-8", encoding);
}

Decoder::~Decoder() { iconv_close(converter_); }

void Decoder::append(std::string_view piece, std::string& out) {
  pending_ += piece;
  char* in = pending_.data();
  std::size_t in_left = pending_.size();
  std::string converted(3 * in_left + 4, '\0');
  while (in_left > 0) {
    char* end = converted.data();
    std::size_t out_left = converted.size();
    const bool invalid =
        iconv(converter_, &in, &in_left, &end, &out_left) == static_cast<std::size_t>(-1) && errno == EILSEQ;
    out.append(converted.data(), end);
    if (!invalid) break;
    out += "\xEF\xBF\xBD";
    ++in;
    --in_left;
  }
  pending_.erase(0, pending_.size() - in_left);
}

const char* wide_encoding(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (start.size() < 4 || (start[0] == 0) == (start[1] == 0) || (start[0] == 0) != (start[2] == 0)) return nullptr;
  return start[0] == 0 ? "UTF-16BE" : start[3] == 0 ? "UTF-16LE" : nullptr;
}

void make_utf8(std::string& text) {
  if (has_only_ascii(text) || is_utf8(text)) return;
  std::string converted;
  Decoder("WINDOWS-1252").append(text, converted);
  text = std::move(converted);
}

void unescape_xml(std::string& text) {
  constexpr std::size_t kLongestEscape = 12;
  if (text.find('&') == std::string::npos) return;
  std::string plain;
  for (std::string_view rest = text; !rest.empty();) {
    const std::size_t end = rest[0] == '&' ? rest.substr(0, kLongestEscape).find(';') : std::string_view::npos;
    const std::string character = end == std::string_view::npos ? "" : escaped_character(rest.substr(1, end - 1));
    plain += character.empty() ? rest.substr(0, 1) : character;
    rest.remove_prefix(character.empty() ? 1 : end + 1);
  }
  text = std::move(plain);
}

}  // namespace spca
