#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/checks.hpp"
#include "core/text.hpp"
#include "io/text/encoding.hpp"
#include "io/text/text_source.hpp"
#include "spca/core/types.hpp"

namespace spca {

/// The lines of a text, as UTF-8. It may be in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends.
class LineReader {
 public:
  static constexpr Index kLongestLine = Index{1} << 30;

  explicit LineReader(const TextSource& source, Index lines_before = 0);

  /// The view lasts until the next call. Returns false at the end of the file.
  bool next(std::string_view& line);
  /// The same, past lines that hold only spaces. The line is trimmed.
  bool next_filled(std::string_view& line);
  /// Of the last line, from 1.
  Index number() const { return number_; }
  const std::string& path() const { return path_; }

  /// True only if the last line is ASCII.
  bool is_ascii() const { return is_ascii_; }
  /// Whether a line so far was not UTF-8.
  bool has_recoded() const { return has_recoded_; }

  /// Refuses the file, naming the last line.
  template <class... Args>
  [[noreturn]] void fail(fmt::format_string<Args...> message, Args&&... args) const {
    refuse("{}, line {}: {}", path_, number_, fmt::format(message, std::forward<Args>(args)...));
  }

 private:
  bool refill();

  std::string path_;
  std::unique_ptr<ByteStream> bytes_;
  std::optional<Decoder> decoder_;
  std::string piece_;
  std::string text_;
  std::string recoded_;
  std::size_t position_ = 0;
  bool started_;
  bool after_return_ = false;
  bool is_ascii_ = true;
  bool has_recoded_ = false;
  Index number_;
};

/// For a reader that has recoded.
std::string recoding_warning(const std::string& path);

/// Removes the first word from `text`, and returns it.
std::string_view take_word(std::string_view& text);
/// For messages: at most 40 bytes of it.
std::string_view excerpt(std::string_view text);

/// The whole of `text` as a number, with this decimal mark.
std::optional<double> parse_real(std::string_view text, char decimal_mark = '.');
/// The same, quickly, but only for a minus, a mark and at most 15 digits. Those and the power of ten are exact as
/// doubles, so their quotient is correctly rounded.
inline bool parse_plain_real(std::string_view text, char decimal_mark, double& value) {
  static constexpr std::array kPowers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const bool is_negative = text.starts_with('-');
  const char* at = text.data() + (is_negative ? 1 : 0);
  const char* const end = text.data() + text.size();
  if (at == end || end - at > 15) return false;
  const char* last_whole = end - 1;
  Index digits = 0;
  for (; at != end; ++at) {
    const auto digit = static_cast<unsigned char>(*at - '0');
    if (digit < 10) {
      digits = 10 * digits + digit;
    } else if (*at == decimal_mark && last_whole == end - 1 && at != end - 1) {
      last_whole = at;
    } else {
      return false;
    }
  }
  value = static_cast<double>(digits) / kPowers[end - 1 - last_whole] * (is_negative ? -1 : 1);
  return true;
}
std::optional<Index> parse_whole(std::string_view text);

}  // namespace spca
