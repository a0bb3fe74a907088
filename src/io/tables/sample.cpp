#include "io/tables/sample.hpp"

#include <map>

#include "io/text/decorations.hpp"

namespace spca {
namespace {

/// Enough to get past any titles. Each separator is tried on them, so a wide table gives fewer rows.
constexpr std::size_t kSampleRecords = 200;
constexpr Index kSampleCells = Index{1} << 18;

bool is_any_number(std::string_view cell) { return is_number(cell) || undecorate(cell); }

bool begins_like_a_note(std::string_view cell) {
  const std::string start = lower_case(excerpt(cell));
  return std::ranges::any_of(
      std::array{"source", "note", "footnote", "copyright", "data source", "*", "#", "†", "©", "(1)", "[1]", "(a)"},
      [&](const char* mark) { return start.starts_with(mark); });
}

/// A database's shell ends a table with "(12 rows)", "12 rows in set (0.01 sec)" or the like.
bool counts_the_rows(const Cells& row) {
  constexpr Index kMostWords = 8;
  if (filled_width(row) > kMostWords) return false;
  std::string text;
  for (const std::string_view cell : std::span(row).first(filled_width(row)))
    text.append(cell.substr(0, 40)).append(" ");
  std::string_view rest = std::string_view(text).substr(text.starts_with('(') ? 1 : 0);
  return parse_whole(take_word(rest)) && has_word("row rows row) rows) row(s) row(s))", lower_case(take_word(rest))) &&
         (text.starts_with('(') || !is_number(take_word(rest)));
}

Index commonest_width(const std::vector<Names>& rows) {
  Index width = 0;
  std::map<Index, Index> widths;
  for (const Names& row : rows) {
    if (std::ranges::any_of(row, is_any_number) && ++widths[std::ssize(row)] >= widths[width]) width = std::ssize(row);
  }
  return width;
}

void drop_notes(Sample& sample) {
  const auto follows_gap = [&](std::size_t r) { return r > 0 && sample.lines[r] > sample.lines[r - 1] + 1; };
  std::size_t first_note = sample.rows.size();
  for (std::size_t r = 2; r < sample.rows.size(); ++r) {
    const bool is_set_apart = first_note < r || (follows_gap(r) && !follows_gap(r - 1));
    const Cells cells(sample.rows[r].begin(), sample.rows[r].end());
    first_note =
        is_note(cells, sample.width, sample.separator, is_set_apart) ? std::min(first_note, r) : sample.rows.size();
  }
  sample.rows.resize(first_note);
  sample.lines.resize(first_note);
}

/// A header such as 5%, 50%, 95% stays text above plain numbers, and so do such row names beside them.
void strip_decorations(Sample& sample) {
  std::vector<bool> is_decorated(sample.width + 1);
  for (std::size_t r = sample.rows.size() / 2; r < sample.rows.size(); ++r) {
    for (Index j = 0; j < std::min(sample.width, std::ssize(sample.rows[r])); ++j)
      is_decorated[j] = is_decorated[j] || (!is_number(sample.rows[r][j]) && undecorate(sample.rows[r][j]));
  }
  if (sample.width > 1 && !is_decorated[1] && sample.rows.back()[0].ends_with('%')) is_decorated[0] = false;
  for (Names& row : sample.rows) {
    for (Index j = 0; j < std::min(sample.width, std::ssize(row)); ++j) {
      if (const auto bare = is_decorated[j] ? undecorate(row[j]) : std::nullopt) row[j] = bare->number;
    }
  }
}

}  // namespace

Sample::Sample(const TextSource& text, char given, const TableFrame& frame) : separator(given) {
  RecordReader reader(text, separator, frame);
  Index held = 0;
  for (Cells cells; rows.size() < kSampleRecords && (held < kSampleCells || rows.size() < 4) && reader.next(cells);
       held += std::ssize(cells)) {
    rows.emplace_back(cells.begin(), cells.end());
    lines.push_back(reader.lines().number());
  }
  width = commonest_width(rows);
  drop_notes(*this);
  width = commonest_width(rows);
  strip_decorations(*this);
  double numbers = 0;
  double texts = 0;
  for (const Names& row : rows) {
    if (std::ssize(row) == width) numbers += static_cast<double>(count_cells(row, is_number));
    texts += static_cast<double>(count_cells(row, is_text));
  }
  numeric_share = width > 1 && numbers > 0 ? numbers / (numbers + texts) : 0;
}

Sample choose_separator(const TextSource& text, const ReadOptions& options, const TableFrame& frame) {
  if (options.separator) return {text, *options.separator, frame};
  std::vector<Sample> samples;
  std::exception_ptr failure;
  for (const char separator : kSeparatorsToTry) {
    try {
      samples.emplace_back(text, separator, frame);
    } catch (const InputError&) {
      // Quotes may make no sense with the wrong separator.
      failure = std::current_exception();
    }
  }
  const auto best = std::ranges::max_element(samples, {}, &Sample::numeric_share);
  if (failure && (best == samples.end() || best->numeric_share == 0)) std::rethrow_exception(failure);
  // Spaces and commas also occur inside names and numbers, so a rarer separator wins if it is nearly as good.
  for (Sample& sample : samples) {
    const double needed = sample.separator == ',' && best->separator == ' ' ? 0.95 : sample.separator == ',' ? 1 : 0.4;
    if (sample.numeric_share > 0 && sample.numeric_share >= needed * best->numeric_share) return std::move(sample);
  }
  return std::move(*best);
}

bool is_note(const Cells& row, Index width, char separator, bool is_set_apart) {
  if ((separator == ' ' || filled_width(row) == 1) && counts_the_rows(row)) return true;
  const bool is_full = std::ssize(row) >= width && separator != ' ';
  if (is_full && std::ranges::any_of(row, is_any_number)) return false;
  Index numbers = 0;
  Index texts = 0;
  Index spaces = 0;
  for (const std::string_view cell : row) {
    if (cell.empty()) continue;
    if (is_missing_mark(cell)) return false;
    ++(is_any_number(cell) ? numbers : texts);
    if (numbers > 8) return false;
    spaces += separator == ' ' ? 1 : std::ranges::count(cell, ' ') + std::ranges::count(cell, ':');
  }
  const bool is_marked = is_set_apart || begins_like_a_note(*std::ranges::find_if_not(row, &std::string_view::empty));
  if (separator == ' ' && std::ssize(row) == width && numbers > 0) return false;
  if (is_marked) return numbers <= texts;
  // A row that is cut short, or has no values, must not pass for a note.
  return numbers < texts && spaces >= (is_full ? 4 : 2);
}

}  // namespace spca
