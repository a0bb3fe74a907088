#include "io/tables/survey.hpp"

#include <tuple>
#include <utility>

#include "io/tables/rows.hpp"
#include "io/tables/sample.hpp"
#include "io/text/decorations.hpp"

namespace spca {
namespace {

/// Rows that may be notes are held until the table ends; past so many, they count as data.
constexpr std::size_t kMostNotes = 1000;
/// Enough to tell a row of totals, and few enough to cost nothing.
constexpr Index kSummedColumns = 4;

/// The number of points in digits with at most a minus before them; more than one for any other cell.
unsigned points_among_digits(std::string_view cell) {
  static constexpr auto kWeights = [] {
    std::array<std::uint8_t, 256> weights{};
    for (std::size_t c = 0; c < weights.size(); ++c) weights[c] = c >= '0' && c <= '9' ? 0 : c == '.' ? 1 : 2;
    return weights;
  }();
  if (cell.empty() || cell.size() > 64 || kWeights[static_cast<unsigned char>(cell.back())] != 0) return 2;
  unsigned total = cell[0] == '-' ? 0U - 2 : 0;
  for (const char c : cell) total += kWeights[static_cast<unsigned char>(c)];
  return total;
}

class Surveyor {
 public:
  Surveyor(const RowShape& shape, std::optional<char> mark) : shape_(shape), mark_(mark) {
    survey.tallies.resize(shape.width);
    survey.sums.resize(std::min(kSummedColumns, std::ssize(shape.value_columns)));
    survey.last_row = survey.sums;
  }

  void add_row(Index line, const Cells& cells) {
    ++survey.rows;
    survey.last_cells.assign(cells.begin(), cells.begin() + std::min(shape_.first_column + 2, shape_.width));
    if (!shape_.name_columns.empty()) {
      const auto named =
          std::ranges::find_if_not(shape_.name_columns, [&](Index j) { return is_missing_mark(cells[j]); });
      survey.row_names.emplace_back(cells[named == shape_.name_columns.end() ? shape_.name_columns[0] : *named]);
    }
    // Once the mark is known to be the point, such cells tell nothing new.
    const unsigned plain_points = mark_ == '.' || (!mark_ && survey.only_point) ? 1 : 0;
    for (const Index j : shape_.value_columns) {
      if (points_among_digits(cells[j]) <= plain_points) {
        ++survey.tallies[j].numbers;
      } else {
        add_cell(line, cells[j], survey.tallies[j]);
      }
    }
    for (std::size_t i = 0; i < survey.sums.size(); ++i) {
      const std::string_view cell = cells[shape_.value_columns.rbegin()[i]];
      const std::optional<double> by_point = parse_real(cell);
      survey.sums[i] += survey.last_row[i] = by_point ? *by_point : parse_real(cell, ',').value_or(0);
    }
  }

  Survey survey;

 private:
  void add_cell(Index line, std::string_view cell, ColumnTally& tally) {
    if (is_missing_mark(cell)) {
      tally.marks += cell.empty() ? 0 : 1;
    } else if (observe_number(line, cell)) {
      ++tally.numbers;
    } else if (const auto bare = undecorate(cell); bare && observe_number(line, bare->number)) {
      ++tally.decorated;
      tally.decorations |= bare->decorations;
      if (bare->decorations >= kFirstCurrency && !mark_) observe_money(line, cell, bare->number);
    } else {
      ++tally.words;
    }
  }

  /// Money seldom has three decimals, so $1,200 is in thousands, and 1.200 € may be.
  void observe_money(Index line, std::string_view cell, const std::string& number) {
    const std::optional<double> by_point = parse_cell(number, '.');
    const std::optional<double> by_comma = parse_cell(number, ',');
    if (!by_point || !by_comma || *by_point == *by_comma) return;
    const bool is_english =
        cell.find("£") != std::string_view::npos || (cell.find('$') < cell.find(',') && !cell.starts_with('R'));
    (is_english && std::abs(*by_point) > std::abs(*by_comma) ? survey.only_point : survey.either_money)
        .note(line, cell);
  }

  /// Returns whether the cell is a number.
  bool observe_number(Index line, std::string_view cell) {
    if (mark_) return parse_cell(cell, *mark_).has_value();
    const std::optional<double> by_point = parse_cell(cell, '.');
    if (by_point && survey.only_point) return true;
    const std::optional<double> by_comma = parse_cell(cell, ',');
    if (by_point && !by_comma) survey.only_point.note(line, cell);
    if (by_comma && !by_point) survey.only_comma.note(line, cell);
    if (by_point && by_comma && cell.find(',') != std::string_view::npos) survey.either_mark.note(line, cell);
    return by_point || by_comma;
  }

  const RowShape& shape_;
  std::optional<char> mark_;
};

}  // namespace

void Survey::append(Survey next) {
  const auto take = [&](Occurrence& own, const Occurrence& other) {
    if (other) own.note(lines + other.line, other.cell);
  };
  take(only_point, next.only_point);
  take(only_comma, next.only_comma);
  take(either_mark, next.either_mark);
  take(either_money, next.either_money);
  take(first_note, next.first_note);
  rows += next.rows;
  lines += next.lines;
  notes += next.notes;
  has_recoded |= next.has_recoded;
  std::ranges::move(next.row_names, std::back_inserter(row_names));
  tallies.resize(next.tallies.size());
  for (std::size_t j = 0; j < tallies.size(); ++j) {
    const ColumnTally& more = next.tallies[j];
    tallies[j] = {tallies[j].numbers + more.numbers, tallies[j].decorated + more.decorated,
                  tallies[j].words + more.words, tallies[j].marks + more.marks,
                  tallies[j].decorations | more.decorations};
  }
  sums.resize(next.sums.size());
  add_scaled(sums, 1, next.sums);
  if (next.rows > 0) std::tie(last_row, last_cells) = std::tie(next.last_row, next.last_cells);
}

char Survey::decimal_mark(const std::string& path, char separator) const {
  if (only_point && only_comma) {
    refuse("{} mixes decimal marks: line {} has '{}', and line {} has '{}'; use one throughout", path, only_point.line,
           only_point.cell, only_comma.line, only_comma.cell);
  }
  if (either_money && !only_point && !only_comma) {
    refuse(
        "{}, line {}: the mark in the currency '{}' may be for decimals or thousands; say which mark is for decimals "
        "with `decimal=comma` or `decimal=point`",
        path, either_money.line, either_money.cell);
  }
  if (only_point || only_comma || !either_mark) return only_comma ? ',' : '.';
  if (separator == ';') return ',';
  refuse(
      "{}, line {}: the comma in '{}' may mark decimals or thousands; say which with `decimal=comma` or "
      "`decimal=point`",
      path, either_mark.line, either_mark.cell);
}

Survey survey_rows(const TextSource& text, const RowShape& shape, std::optional<char> decimal_mark, bool is_last_part) {
  RowReader reader(text, shape);
  Surveyor surveyor(shape, decimal_mark);
  Survey& survey = surveyor.survey;
  const auto add_row = [&](Index line, const Cells& cells) {
    if (!reader.fits(cells)) {
      refuse("{}, line {}: this row has {} cells, and the table has {} columns; if the file is whole, see `separator`",
             text.name, line, cells.size(), shape.width);
    }
    surveyor.add_row(line, cells);
  };
  // Rows that read like notes are notes only if no data follows them.
  std::vector<std::pair<Index, Names>> notes;
  Index last_line = reader.lines().number();
  for (bool had_gap = false; reader.next(); last_line = reader.lines().number()) {
    const Index line = reader.lines().number();
    const bool has_gap = line > last_line + 1;
    const bool is_set_apart = !notes.empty() || (has_gap && !had_gap);
    had_gap = has_gap;
    if (text.is_continuation && survey.rows < 2 && is_note(reader.cells(), shape.width, shape.separator, true))
      refuse("a part of {} begins among notes", text.name);
    if (survey.rows > 0 && shape.frame.format.empty() && notes.size() < kMostNotes &&
        is_note(reader.cells(), shape.width, shape.separator, is_set_apart)) {
      notes.emplace_back(line, Names(reader.cells().begin(), reader.cells().end()));
      continue;
    }
    for (const auto& [its_line, cells] : std::exchange(notes, {})) add_row(its_line, Cells(cells.begin(), cells.end()));
    add_row(line, reader.cells());
  }
  if (!is_last_part && (!notes.empty() || (survey.rows == 0 && !text.is_continuation)))
    refuse("a part of {} ends outside the table", text.name);
  survey.notes = std::ssize(notes);
  if (!notes.empty())
    survey.first_note.note(notes[0].first, *std::ranges::find_if_not(notes[0].second, &std::string::empty));
  survey.lines = reader.lines().number();
  survey.has_recoded = reader.lines().has_recoded();
  return std::move(survey);
}

}  // namespace spca
