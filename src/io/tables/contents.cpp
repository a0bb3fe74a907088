#include "io/tables/contents.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>

#include "io/tables/doubts.hpp"
#include "io/tables/rows.hpp"
#include "io/text/decorations.hpp"

namespace spca {
namespace {

/// Another pass over the file gives a column as text.
Annotations columns_as_annotations(const TextSource& text, const TableLayout& layout, Index rows) {
  Annotations annotations{layout.header};
  Indices places = index_range(std::ssize(layout.header));
  for (const auto& [alias, spellings] : {std::pair("chromosome", Names{"chr", "#chr"}), {"family", {"fid", "#fid"}}}) {
    for (Index j = 0; j < std::ssize(layout.header) && layout.known != nullptr; ++j) {
      if (!is_among(layout.header[j], spellings)) continue;
      annotations.columns.emplace_back(alias);
      places.push_back(j);
    }
  }
  annotations.read = [=, columns = annotations.columns, shape = RowShape(layout)](const std::string& name) {
    const Index j = places[std::ranges::find(columns, name) - columns.begin()];
    RowReader reader(text, shape);
    Names values;
    while (std::ssize(values) < rows) values.emplace_back(reader.next_known_row()[j]);
    return without_marks_among_numbers(std::move(values));
  };
  return annotations;
}

Annotations metadata_as_annotations(std::vector<Names> rows, Index width) {
  Annotations annotations;
  for (Names& row : rows) {
    row.resize(width);
    annotations.columns.push_back(row[0]);
  }
  annotations.read = [rows](const std::string& name) {
    return *std::ranges::find(rows, name, [](const Names& row) { return row[0]; });
  };
  return annotations;
}

/// A column is read without its decorations if they mean one thing. Brackets mean a minus only in accounts.
std::vector<char> decorated_columns(const std::vector<ColumnTally>& tallies, Names& notices) {
  const auto has_currency = [](const ColumnTally& tally) { return tally.decorations >= kFirstCurrency; };
  const bool is_accounts = std::ranges::any_of(tallies, has_currency);
  std::vector<char> is_decorated;
  unsigned all = 0;
  for (const ColumnTally& tally : tallies) {
    const unsigned units = tally.decorations & ~unsigned{kRoundBrackets};
    is_decorated.push_back(tally.decorated > 0 && tally.words <= tally.decorated + tally.numbers &&
                           std::popcount(units) <= 1 && (units != kPercent || tally.numbers == 0) &&
                           (units == tally.decorations || is_accounts));
    if (is_decorated.back() != 0) all |= tally.decorations;
  }
  Names readings;
  if (all >= kFirstCurrency) readings.emplace_back("currency signs are dropped");
  if ((all & kPercent) != 0) readings.emplace_back("percentages are read as written, so that 12% is 12");
  if ((all & kRoundBrackets) != 0) readings.emplace_back("numbers in round brackets are negative");
  if (all != 0)
    notices.push_back(
        fmt::format("in {} column(s), {}", std::ranges::count(is_decorated, 1), fmt::join(readings, ", and ")));
  return is_decorated;
}

void leave_out_columns(const TableLayout& layout, const Survey& survey, const CellRules& rules, Axis& columns) {
  std::vector<bool> is_data(layout.width);
  Doubt text;
  Names labels;
  for (const Index j : layout.value_columns) {
    const ColumnTally& tally = survey.tallies[j];
    const Index unread = rules.is_decorated[j] != 0 ? 0 : tally.decorated;
    const bool has_label = !layout.header.empty() && !layout.header[j].empty();
    if (tally.words + unread > tally.numbers + tally.decorated - unread && layout.frame.format.empty()) {
      const std::string why = layout.first_rows.empty() ? "" : why_not_a_number(layout.first_rows.back()[j]);
      text.items.push_back(j);
      labels.push_back((has_label ? layout.header[j] : std::to_string(j + 1)) +
                       (unread > 0 ? " (whose brackets, percent or currency signs are not plain)"
                        : why.empty()
                            ? ""
                            : fmt::format(" ('{}' is no number{})", excerpt(layout.first_rows.back()[j]), why)));
    } else {
      is_data[j] = has_label || tally.numbers + tally.decorated + tally.words + tally.marks > 0;
    }
  }
  for (Index j = 0; j < layout.width; ++j) {
    if (!is_data[j]) columns.left_out.push_back(j);
  }
  if (labels.empty()) return;
  text.warning = fmt::format("{} column(s) of text were left out: {}", labels.size(), first_few(labels, 10));
  if (std::ssize(columns.left_out) == layout.width) refuse("no column holds numbers; {}", text.warning);
  columns.doubts.push_back(std::move(text));
}

/// Leaves out a counting tool's summaries, on either axis, and returns that tool.
const KnownLayout* leave_out_summaries(FileMatrix& matrix, Names& left_out) {
  for (const KnownLayout& known : known_layouts()) {
    for (Axis* axis : {&matrix.rows, &matrix.columns}) {
      if (known.summaries.empty() || !axis->names) continue;
      Indices items;
      Names names;
      for_each_name(*axis, [&](Index item, const std::string& name) {
        // Most names end in a digit, and are passed over quickly.
        if (name.empty() || name.back() <= '9' || !is_among(name, known.summaries)) return;
        items.push_back(item);
        names.push_back(name);
      });
      const auto is_sign = [&](const std::string& name) {
        return name.starts_with("__") || (items.size() > 1 && is_among(name, {known.summaries[0]}));
      };
      if (std::ranges::none_of(names, is_sign)) continue;
      std::ranges::copy(items, std::back_inserter(axis->left_out));
      make_set(axis->left_out);
      std::ranges::move(names, std::back_inserter(left_out));
      matrix.samples_in = axis == &matrix.rows ? SamplesIn::columns : SamplesIn::rows;
      return &known;
    }
  }
  return nullptr;
}

/// The count of unmapped reads, in the first row, is the same in a sample's three columns.
bool has_strand_columns(const TableLayout& layout, const FileMatrix& matrix) {
  Names counts;
  for (const Index j : layout.first_rows.empty() ? Indices() : layout.value_columns) {
    if (!std::ranges::binary_search(matrix.columns.left_out, j)) counts.push_back(layout.first_rows[0][j]);
  }
  return counts.size() % 3 == 0 && !counts.empty() && counts[0] == counts[1] && counts[0] == counts[2];
}

/// Returns whether a tool was recognised.
bool apply_known_layout(const ReadOptions& options, const TableLayout& layout, FileMatrix& matrix) {
  Names left_out;
  for (Index j = 0; layout.known != nullptr && j < layout.width; ++j) {
    if (!std::ranges::binary_search(layout.value_columns, j) && !layout.header[j].empty() &&
        (layout.name_columns.empty() || j != layout.name_columns[0]))
      left_out.push_back(layout.header[j]);
  }
  const KnownLayout* counter = options.known_layouts ? leave_out_summaries(matrix, left_out) : nullptr;
  const KnownLayout* known = layout.known != nullptr ? layout.known : counter;
  if (counter != nullptr && counter->tool == "STAR" && layout.header.empty() && !options.selection.chooses_samples() &&
      has_strand_columns(layout, matrix)) {
    matrix.warnings.emplace_back(
        "STAR writes three columns for a sample (unstranded, first strand and second strand), and each is read as a "
        "sample; choose among them with `keep_samples`, by #N");
  }
  if (known == nullptr) return false;
  if (layout.known != nullptr) matrix.samples_in = known->samples_in;
  matrix.notices.push_back(
      fmt::format("recognised a table from {}, with samples in {}{}{}", known->tool,
                  options.samples_in.value_or(matrix.samples_in) == SamplesIn::rows ? "rows" : "columns",
                  (layout.value_prefix + layout.value_suffix).empty()
                      ? ""
                      : fmt::format(" '{}...{}'", layout.value_prefix, layout.value_suffix),
                  left_out.empty() ? "" : "; left out " + first_few(left_out, 6)));
  return true;
}

}  // namespace

std::optional<Index> column_named_by_summaries(const ReadOptions& options, const TableLayout& layout,
                                               const Survey& survey) {
  if (options.row_names || !options.known_layouts || layout.known != nullptr || !layout.frame.format.empty())
    return std::nullopt;
  const auto is_summary = [](const std::string& name) {
    return std::ranges::any_of(known_layouts(), [&](const KnownLayout& known) {
      return is_among(name, known.summaries) && name.find('_') != std::string::npos;
    });
  };
  for (Index j = layout.first_column; j < std::min(layout.first_column + 2, std::ssize(survey.last_cells)); ++j) {
    const bool is_total = j == layout.first_column && survey.tallies[j].words == 1 &&
                          is_among(survey.last_cells[j], {"total", "grand total"});
    if (is_total || is_summary(survey.last_cells[j]) ||
        (!layout.first_rows.empty() && is_summary(layout.first_rows[0][j])))
      return layout.name_columns == Indices{j} ? std::nullopt : std::optional(j);
  }
  return std::nullopt;
}

FileMatrix describe_table(const TextSource& text, const ReadOptions& options, const TableLayout& layout, Survey survey,
                          CellRules& rules) {
  const TableFrame& frame = layout.frame;
  FileMatrix matrix{.format = frame.format.empty() ? "delimited text" : frame.format,
                    .samples_in = frame.format.empty() ? SamplesIn::rows : SamplesIn::columns,
                    .warnings = layout.warnings};
  rules = {options.decimal_mark ? *options.decimal_mark : survey.decimal_mark(text.name, layout.separator),
           decorated_columns(survey.tallies, matrix.notices), layout.header};
  matrix.rows = layout.name_columns.empty() ? Axis{survey.rows} : Axis::named(std::move(survey.row_names));
  Names header = layout.header;
  for (const Index j : layout.known == nullptr ? Indices() : layout.value_columns) {
    header[j].erase(0, layout.value_prefix.size());
    header[j].resize(header[j].size() - layout.value_suffix.size());
  }
  matrix.columns = header.empty() ? Axis{layout.width} : Axis::named(std::move(header));
  matrix.rows.annotations = columns_as_annotations(text, layout, survey.rows);
  matrix.columns.annotations = metadata_as_annotations(layout.metadata, layout.width);
  leave_out_columns(layout, survey, rules, matrix.columns);
  const Indices shape{survey.rows, layout.width - std::ssize(matrix.columns.left_out)};
  if (!frame.shape.empty() && frame.shape != shape) {
    refuse(
        "{}, line {}: the header gives {} rows and {} columns of values, and the table has {} and {}; correct the "
        "header",
        text.name, frame.lines_before, frame.shape[0], frame.shape[1], shape[0], shape[1]);
  }
  if (survey.has_recoded) matrix.warnings.push_back(recoding_warning(text.name));
  if (survey.notes > 0) {
    matrix.warnings.push_back(fmt::format("{} line(s) under the table were left out as footnotes, from line {}: '{}'",
                                          survey.notes, survey.first_note.line, survey.first_note.cell));
  }
  if (!frame.format.empty()) return matrix;
  const bool is_known = apply_known_layout(options, layout, matrix);
  if (layout.has_classes) {
    matrix.samples_in = SamplesIn::columns;
    matrix.notices.push_back(
        fmt::format("the row '{}' gives each column a class, so the samples are read from the columns; "
                    "`samples_in=rows` reads them from the rows",
                    layout.metadata[0][0]));
  }
  add_doubts({options, layout, survey, rules.decimal_mark, is_known || layout.has_classes}, matrix);
  return matrix;
}

}  // namespace spca
