#include "io/text/line_reader.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <charconv>

namespace spca {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr std::string_view kMinusSign = "\xE2\x88\x92";

}  // namespace

LineReader::LineReader(const TextSource& source, Index lines_before)
    : path_(source.name), bytes_(source.open()), started_(source.is_continuation), number_(lines_before) {}

bool LineReader::refill() {
  // Many readers want only the first lines, so the first piece is short.
  constexpr std::size_t kFirstPieceBytes = 1U << 12U;
  constexpr std::size_t kPieceBytes = 1U << 18U;
  piece_.resize(started_ ? kPieceBytes : kFirstPieceBytes);
  const Index count = bytes_->read(piece_.data(), std::ssize(piece_));
  const std::string_view piece(piece_.data(), count);
  if (const char* encoding = started_ ? nullptr : wide_encoding(piece)) decoder_.emplace(encoding);
  text_.erase(0, position_);
  position_ = 0;
  const std::size_t old_size = text_.size();
  if (decoder_) {
    decoder_->append(piece, text_);
  } else {
    text_ += piece;
  }
  if (!started_ && text_.starts_with(kByteOrderMark)) text_.erase(0, kByteOrderMark.size());
  started_ = true;
  const std::string_view added = std::string_view(text_).substr(old_size);
  if (added.find('\0') != std::string_view::npos)
    refuse("{} is neither text nor a binary format that spca reads", path_);
  if (std::ssize(text_) > kLongestLine) refuse("{}: line {} is longer than the limit of 1 GiB", path_, number_ + 1);
  is_ascii_ = has_only_ascii(added) && (is_ascii_ || has_only_ascii(text_));
  return count > 0;
}

bool LineReader::next(std::string_view& line) {
  if (after_return_ && (position_ < text_.size() || refill()) && text_[position_] == '\n') ++position_;
  std::size_t length = 0;
  do {
    length += std::strcspn(text_.c_str() + position_ + length, "\r\n");
  } while (position_ + length == text_.size() && refill());
  const bool has_end = position_ + length < text_.size();
  if (length == 0 && !has_end) return false;
  line = std::string_view(text_).substr(position_, length);
  after_return_ = text_[position_ + length] == '\r';
  position_ += length + (has_end ? 1 : 0);
  ++number_;
  if (!is_ascii_ && !has_only_ascii(line)) {
    recoded_ = line;
    make_utf8(recoded_);
    has_recoded_ |= recoded_.size() != line.size();
    line = recoded_;
  }
  return true;
}

bool LineReader::next_filled(std::string_view& line) {
  while (next(line)) {
    line = trim(line);
    if (!line.empty() && line != "\x1A") return true;
  }
  return false;
}

std::string recoding_warning(const std::string& path) {
  return path + " is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8";
}

std::string_view take_word(std::string_view& text) {
  const char* first = std::find_if_not(text.begin(), text.end(), is_blank);
  const char* last = std::find_if(first, text.end(), is_blank);
  text = {last, text.end()};
  return {first, last};
}

std::string_view excerpt(std::string_view text) { return text.substr(0, 40); }

std::optional<double> parse_real(std::string_view text, char decimal_mark) {
  const bool typographic_minus = text.starts_with(kMinusSign);
  if (typographic_minus || text.starts_with('+')) {
    text.remove_prefix(typographic_minus ? kMinusSign.size() : 1);
    if (text.starts_with('-')) return std::nullopt;
  }
  double value = 0;
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto [end, error] = fast_float::from_chars_advanced(text.data(), text.data() + text.size(), value, options);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return typographic_minus ? -value : value;
}

std::optional<Index> parse_whole(std::string_view text) {
  Index value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

}  // namespace spca
