#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/checks.hpp"
#include "core/text.hpp"
#include "io/text/encoding.hpp"
#include "spca/core/types.hpp"

struct gzFile_s;

namespace spca {

/// The lines of a text file, as UTF-8: gzipped or not, in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends.
class LineReader {
 public:
  static constexpr Index kLongestLine = Index{1} << 30;

  explicit LineReader(std::string path);

  /// The view lasts until the next call. Returns false at the end of the file.
  bool next(std::string_view& line);
  /// The same, past lines that hold only spaces. The line is trimmed.
  bool next_filled(std::string_view& line);
  /// Of the last line, from 1.
  Index number() const { return number_; }
  const std::string& path() const { return path_; }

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
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
  std::optional<Decoder> decoder_;
  std::string piece_;
  std::string text_;
  std::string recoded_;
  std::size_t position_ = 0;
  bool started_ = false;
  bool after_return_ = false;
  bool is_ascii_ = true;
  bool has_recoded_ = false;
  Index number_ = 0;
};

/// For a reader that has recoded.
std::string recoding_warning(const std::string& path);

/// Removes the first word from `text`, and returns it.
std::string_view take_word(std::string_view& text);
/// For messages: at most 40 bytes of it.
std::string_view excerpt(std::string_view text);

/// The whole of `text` as a number, with this decimal mark.
std::optional<double> parse_real(std::string_view text, char decimal_mark = '.');
std::optional<Index> parse_whole(std::string_view text);

}  // namespace spca
