#include "io/text/records.hpp"

#include <array>

namespace spca {
namespace {

/// A quote that stays open for this many lines is an error, and no cell.
constexpr Index kMostLinesInCell = 100;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// A database's shell draws a line under the header, and may draw a frame.
bool is_rule(std::string_view line, Index number) {
  return (number <= 3 || line.starts_with("+-")) && line.find_first_not_of("-+|:,; \t") == std::string_view::npos &&
         line.find("---") != std::string_view::npos;
}

/// "1,234.5" without its separators of thousands, if they are in their places.
std::optional<std::string> ungrouped(std::string_view cell, char decimal_mark) {
  const std::array<std::string_view, 6> separators{
      decimal_mark == '.' ? "," : ".", " ", "'", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x99"};
  const std::size_t first = cell.find_first_of("0123456789");
  if (first == std::string_view::npos || cell[first] == '0' ||
      cell.substr(0, first).find_first_of(".,") != std::string_view::npos)
    return std::nullopt;
  const std::size_t head = std::min(cell.find_first_not_of("0123456789", first), cell.size());
  std::string digits(cell.substr(0, head));
  cell.remove_prefix(head);
  const auto* separator = std::ranges::find_if(separators, [&](std::string_view s) { return cell.starts_with(s); });
  if (head - first > 3 || separator == separators.end()) return std::nullopt;
  for (; cell.starts_with(*separator); cell.remove_prefix(3)) {
    cell.remove_prefix(separator->size());
    if (cell.size() < 3 || !std::all_of(cell.begin(), cell.begin() + 3, is_digit)) return std::nullopt;
    digits += cell.substr(0, 3);
  }
  if (!cell.empty() && cell[0] != decimal_mark) return std::nullopt;
  return digits += cell;
}

}  // namespace

RecordReader::RecordReader(const TextSource& text, char separator, const TableFrame& frame, Index first_line)
    : lines_(text, first_line), separator_(separator), end_mark_(frame.end_mark), has_brackets_(frame.has_brackets) {
  for (std::string_view line; !text.is_continuation && lines_.number() < frame.lines_before && lines_.next(line);) {
  }
}

/// For a line without quotes or blanks. The search does not branch, since cells' lengths cannot be predicted.
void RecordReader::split_plainly(std::string_view line, Cells& cells) {
  // The separators of so many bytes are listed at a time, and the list stays in the cache.
  constexpr std::size_t kStretch = 4096;
  ends_.resize(kStretch + 1);
  const char separator = separator_;
  const char* start = line.data();
  for (std::size_t offset = 0; offset < line.size(); offset += kStretch) {
    const std::string_view stretch = line.substr(offset, kStretch);
    std::uint32_t* end = ends_.data();
    for (std::uint32_t i = 0; i < stretch.size(); ++i) {
      *end = i;
      end += stretch[i] == separator;
    }
    for (const std::uint32_t at : std::span(ends_.data(), end)) {
      cells.emplace_back(start, stretch.data() + at);
      start = stretch.data() + at + 1;
    }
  }
  cells.emplace_back(start, line.end());
}

std::string_view RecordReader::within_brackets(std::string_view line) const {
  const std::size_t first = line.find_first_not_of("[( \t");
  const std::size_t last = line.find_last_not_of("]), \t");
  if (first == std::string_view::npos || last == std::string_view::npos || last < first) return "";
  if (line.find("...") != std::string_view::npos)
    lines_.fail(
        "'...' stands for values that were not printed between the brackets; save the array with numpy.savetxt");
  if (line.substr(0, first).find_first_of("[(") == std::string_view::npos ||
      line.find_first_of("])", last) == std::string_view::npos)
    lines_.fail(
        "the table is lists in brackets, and this line is not one whole list; save the array with numpy.savetxt");
  return line.substr(first, last + 1 - first);
}

/// Returns false if a quote is still open at the end of the line.
bool RecordReader::split(std::string_view line, Cells& cells) {
  const auto ends_cell = [&](char c) { return c == separator_ || (separator_ == ' ' && c == '\t'); };
  cells.clear();
  unquoted_.clear();
  const auto lacks = [&](char c) { return line.find(c) == std::string_view::npos; };
  if (separator_ != ' ' && lines_.is_ascii() && lacks('"') && lacks(' ') && (separator_ == '\t' || lacks('\t'))) {
    split_plainly(line, cells);
    return true;
  }
  // The cells point into it, so it must not move.
  unquoted_.reserve(line.size());
  if (separator_ == ' ') line = trim(line);
  for (const char* at = line.begin();; ++at) {
    while (at != line.end() && (*at == ' ' || (*at == '\t' && separator_ != '\t'))) ++at;
    const char* start = at;
    if (at == line.end() || *at != '"') {
      at = std::find_if(at, line.end(), ends_cell);
      cells.push_back(trim({start, at}));
    } else {
      const std::size_t offset = unquoted_.size();
      for (++at; at == line.end() || *at != '"' || (at + 1 != line.end() && at[1] == '"'); at += *at == '"' ? 2 : 1) {
        if (at == line.end()) return false;
        unquoted_ += *at;
      }
      start = ++at;
      at = std::find_if(at, line.end(), ends_cell);
      unquoted_.append(start, at);
      cells.push_back(trim(std::string_view(unquoted_).substr(offset)));
    }
    if (at == line.end()) return true;
  }
}

bool RecordReader::was_quoted(std::string_view cell) const {
  const std::less<> is_before;
  return !is_before(cell.data(), unquoted_.data()) && is_before(cell.data(), unquoted_.data() + unquoted_.size());
}

bool RecordReader::next(Cells& cells) {
  for (std::string_view line; lines_.next(line);) {
    const Index first_line = lines_.number();
    if (is_rule(line, first_line)) continue;
    if (has_brackets_) line = within_brackets(line);
    while (!split(line, cells)) {
      joined_ = std::string(line) + '\n';
      if (lines_.number() - first_line >= kMostLinesInCell || !lines_.next(line)) {
        refuse("{}, line {}: a quote is opened and never closed", lines_.path(), first_line);
      }
      line = joined_ += line;
    }
    if (!end_mark_.empty() && cells[0].starts_with('!') && lower_case(cells[0]).starts_with(end_mark_)) return false;
    if (std::ranges::any_of(cells, [](std::string_view cell) { return !cell.empty() && cell != "\x1A"; })) return true;
  }
  if (!end_mark_.empty()) lines_.fail("the file ends before '{}'; it is cut short", end_mark_);
  return false;
}

char separator_of_text_table(const std::string& path) {
  constexpr std::string_view kSeparators = "\t;|,";
  std::array<Index, kSeparators.size()> lines_with{};
  constexpr Index kLinesTried = 200;  // Enough to outweigh any titles.
  LineReader lines(path);
  for (std::string_view line; lines.number() < kLinesTried && lines.next(line);) {
    // What stands between quotes does not count.
    std::array<bool, kSeparators.size()> has{};
    bool quoted = false;
    for (const char c : line) {
      quoted ^= c == '"';
      if (const std::size_t place = kSeparators.find(c); place != std::string_view::npos && !quoted) has[place] = true;
    }
    for (std::size_t s = 0; s < has.size() && !line.starts_with('#'); ++s) lines_with[s] += has[s] ? 1 : 0;
  }
  // A title may have a comma and no tab.
  if (2 * lines_with[0] >= std::ranges::max(lines_with)) return '\t';
  return kSeparators[std::ranges::max_element(lines_with) - lines_with.begin()];
}

bool is_printed_lists(const TextSource& text) {
  LineReader lines(text);
  std::string_view line;
  while (lines.next_filled(line) && (line == "[" || line == "(") && lines.number() < 10) {
  }
  const std::size_t first = line.find_first_not_of("[( ");
  if (first == 0 || first == std::string_view::npos) return false;
  // R prints [1,] before a row, and accountants put one number in brackets.
  const std::size_t end = line.find_first_of(", ])", first);
  const std::size_t close = line.find_first_of("])");
  return end != std::string_view::npos && parse_real(line.substr(first, end - first)) &&
         (close == std::string_view::npos || line.find_first_not_of("]), ", close) == std::string_view::npos) &&
         (line[0] == '[' || line.find(", ") != std::string_view::npos);
}

bool is_missing_mark(std::string_view cell) {
  if (cell.empty()) return true;
  if (cell.size() > 4 || is_digit(cell.back())) return false;
  const std::string word = lower_case(cell);
  return word == "na" || word == "nan" || word == "n/a" || word == "#n/a" || word == "null" || word == "<na>" ||
         word == "-nan";
}

std::optional<double> parse_cell(std::string_view cell, char decimal_mark) {
  if (const std::optional<double> value = parse_real(cell, decimal_mark)) return value;
  const std::optional<std::string> digits = ungrouped(cell, decimal_mark);
  return digits ? parse_real(*digits, decimal_mark) : std::nullopt;
}

Names without_marks_among_numbers(Names values) {
  if (std::ranges::none_of(values, is_text)) std::ranges::replace_if(values, is_missing_mark, "");
  return values;
}

}  // namespace spca
