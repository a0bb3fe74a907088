// Matrix Market: a banner, comments, the sizes, and then 1-based entries (coordinate) or whole columns (array).
// A symmetric file stores one triangle.
#include "io/formats/formats.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

struct MarketHeader {
  bool is_array = false;
  bool is_pattern = false;
  double mirror = 0;  ///< The factor from an entry to its reflection: 0, 1 or −1.
  Index rows = 0;
  Index columns = 0;
  Index entries = 0;
};

bool next_market_line(LineReader& lines, std::string_view& line) {
  while (lines.next_filled(line)) {
    if (line[0] != '%') return true;
  }
  return false;
}

std::optional<MarketHeader> read_market_header(const TextSource& text, LineReader& lines) {
  std::string_view line;
  if (!lines.next_filled(line) || lower_case(excerpt(line)).find("matrixmarket") == std::string::npos)
    return std::nullopt;
  const std::string banner = lower_case(line.substr(std::min(line.find_first_not_of('%'), line.size())));
  std::string_view words = banner;
  if (take_word(words) != "matrixmarket") lines.fail("the Matrix Market banner has stray characters");
  const std::string_view object = take_word(words);
  const std::string_view layout = take_word(words);
  const std::string_view field = take_word(words);
  const std::string_view symmetry = take_word(words);
  MarketHeader header{layout == "array", field == "pattern",
                      symmetry == "symmetric"        ? 1.0
                      : symmetry == "skew-symmetric" ? -1.0
                                                     : 0.0};
  const bool is_real =
      field == "real" || field == "double" || field.ends_with("integer") || (header.is_pattern && !header.is_array);
  if (object != "matrix" || !(header.is_array || layout == "coordinate") || !is_real ||
      (header.mirror == 0 && symmetry != "general")) {
    lines.fail("spca reads a real, integer or pattern matrix that is general, symmetric or skew-symmetric, not '{}'",
               banner.substr(0, 80));
  }
  if (!next_market_line(lines, line)) lines.fail("the file ends before the line of sizes");
  const auto size = [&] {
    const std::optional<Index> value = parse_whole(take_word(line));
    if (!value || *value < 0) lines.fail("the line of sizes needs {} whole numbers", header.is_array ? 2 : 3);
    return *value;
  };
  header.rows = size();
  header.columns = size();
  if (header.mirror != 0 && header.rows != header.columns) lines.fail("a symmetric matrix must be square");
  const auto rows = static_cast<double>(header.rows);
  const double claimed = !header.is_array     ? static_cast<double>(size())
                         : header.mirror == 0 ? rows * static_cast<double>(header.columns)
                                              : rows * (rows + header.mirror) / 2;
  if (!line.empty()) lines.fail("the line of sizes has too many numbers");
  check_claim(text, claimed);
  header.entries = static_cast<Index>(claimed);
  return header;
}

Index take_market_index(const LineReader& lines, std::string_view& line, Index count) {
  const std::string_view word = take_word(line);
  const std::optional<Index> index = parse_whole(word);
  if (!index || *index < 1 || *index > count) lines.fail("the index '{}' is not from 1 to {}", excerpt(word), count);
  return *index - 1;
}

double take_market_value(const LineReader& lines, std::string_view& line) {
  const std::string_view word = take_word(line);
  const std::optional<double> value = parse_real(word);
  if (!value) lines.fail("'{}' is not a number", excerpt(word));
  return *value;
}

void read_market_entries(const TextSource& text, const EntrySource::Emit& emit) {
  LineReader lines(text);
  const MarketHeader header = read_market_header(text, lines).value();
  const auto top_of = [&](Index column) { return header.mirror == 0 ? 0 : header.mirror > 0 ? column : column + 1; };
  Index row = top_of(0) - 1;
  Index column = 0;
  bool has_upper = false;
  bool has_lower = false;
  std::string_view line;
  for (Index entry = 0; entry < header.entries; ++entry) {
    if (!next_market_line(lines, line))
      lines.fail("the file ends after {} of its {} entries; it is cut short", entry, header.entries);
    if (!header.is_array) {
      row = take_market_index(lines, line, header.rows);
      column = take_market_index(lines, line, header.columns);
    } else if (++row == header.rows) {
      row = top_of(++column);
    }
    const double value = header.is_pattern ? 1 : take_market_value(lines, line);
    if (!line.empty()) lines.fail("'{}' follows the entry", excerpt(trim(line)));
    emit(row, column, value);
    if (header.mirror == 0 || row == column) continue;
    (row < column ? has_upper : has_lower) = true;
    if (has_upper && has_lower)
      lines.fail("a symmetric file has entries on both sides of the diagonal; if it is whole, call it general");
    emit(column, row, header.mirror * value);
  }
  if (next_market_line(lines, line))
    lines.fail("there are more entries than the {} that the header gives", header.entries);
}

}  // namespace

std::optional<FileMatrix> survey_matrix_market(const TextSource& text) {
  LineReader lines(text);
  const std::optional<MarketHeader> header = read_market_header(text, lines);
  if (!header) return std::nullopt;
  EntrySource entries{.read = [text](const EntrySource::Emit& emit) { read_market_entries(text, emit); }};
  if (!header->is_array) entries.sparse_entries = header->entries * (header->mirror == 0 ? 1 : 2);
  return FileMatrix{"Matrix Market", {header->rows}, {header->columns}, entries};
}

}  // namespace spca
