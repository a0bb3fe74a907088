#pragma once

#include <iconv.h>

#include <string>
#include <string_view>

namespace spca {

/// Turns text of another encoding into UTF-8, a piece at a time.
class Decoder {
 public:
  explicit Decoder(const char* encoding);
  ~Decoder();
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;

  /// A character that is cut off waits for the next piece; an invalid one becomes U+FFFD.
  void append(std::string_view piece, std::string& out);

 private:
  iconv_t converter_;
  std::string pending_;
};

/// The UTF-16 or UTF-32 encoding that these first bytes show, by their mark or by their zeros; else null.
const char* wide_encoding(std::string_view start);

/// Without branches, so that it is vectorised, and far quicker than a check for UTF-8.
inline bool has_only_ascii(std::string_view text) {
  unsigned char all = 0;
  for (const char c : text) all |= static_cast<unsigned char>(c);
  return all < 0x80;
}

/// Text that is not valid UTF-8 is taken to be Windows-1252, which includes Latin-1's letters.
void make_utf8(std::string& text);

/// Replaces &#945;, &#x3b1; and XML's five named escapes by their characters. Any other ampersand stays.
void unescape_xml(std::string& text);

}  // namespace spca
