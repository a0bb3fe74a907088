#include "io/workbook/sheet_text.hpp"

#include <algorithm>

#include "core/checks.hpp"
#include "io/text/line_reader.hpp"
#include "io/workbook/cell_reader.hpp"
#include "io/workbook/sheet_survey.hpp"
#include "io/workbook/unmerging.hpp"

namespace spca {
namespace {

class SheetStream final : public ByteStream {
 public:
  SheetStream(std::shared_ptr<const Workbook> book, const Sheet& sheet, const SheetSurvey& survey, char decimal_mark)
      : book_(std::move(book)),
        unmerger_(survey.merged, [this](const SheetCell& cell) { write(cell); }),
        cells_(*book_, sheet, [this](const SheetCell& cell) { unmerger_.take(cell); }),
        first_column_(survey.first_column),
        last_column_(survey.last_column),
        decimal_mark_(decimal_mark) {}

  Index read(char* out, Index size) override {
    if (std::ssize(text_) - given_ < size) text_.erase(0, std::exchange(given_, 0));
    while (std::ssize(text_) - given_ < size && !has_ended_) {
      has_ended_ = !cells_.parse_piece();
      if (!has_ended_) continue;
      unmerger_.finish();
      go_to_row(row_ + 1);
    }
    const auto count = static_cast<Index>(text_.copy(out, size, given_));
    given_ += count;
    return count;
  }

 private:
  void go_to_row(Index row) {
    if (row_ > 0) text_.append(last_column_ - column_, '\t');
    text_.append(row - std::max<Index>(row_, 1), '\n');
    row_ = row;
    column_ = first_column_;
  }

  void write(const SheetCell& cell) {
    if (cell.column < first_column_ || cell.column > last_column_)
      refuse("{} changed while it was read", book_->archive.path());
    if (cell.row > row_) go_to_row(cell.row);
    text_.append(cell.column - column_, '\t');
    column_ = cell.column;
    const bool is_quoted = cell.text.find('"') != std::string_view::npos;
    if (is_quoted) text_ += '"';
    for (const char c : cell.text) {
      text_ += c == '.' && cell.kind == SheetCell::Kind::number ? decimal_mark_ : c;
      if (c == '"') text_ += c;
    }
    if (is_quoted) text_ += '"';
  }

  std::shared_ptr<const Workbook> book_;
  Unmerger unmerger_;
  CellReader cells_;
  Index first_column_;
  Index last_column_;
  char decimal_mark_;
  std::string text_;
  Index given_ = 0;
  Index row_ = 0;
  Index column_ = 0;
  bool has_ended_ = false;
};

/// It looks only at the start, so a long sheet of empty cells counts as filled.
bool looks_filled(const Workbook& book, const Sheet& sheet) {
  constexpr int kPieces = 8;
  if (sheet.member.empty()) return false;
  bool has_cell = false;
  try {
    CellReader cells(book, sheet, [&](const SheetCell& /*cell*/) { has_cell = true; });
    for (int piece = 0; piece < kPieces && !has_cell; ++piece) {
      if (!cells.parse_piece()) return has_cell;
    }
  } catch (const InputError&) {
    // The fault is reported if this is the sheet that is read.
    return true;
  }
  return true;
}

const Sheet& named_sheet(const Workbook& book, const std::string& wanted) {
  Names names = column_of(book.sheets, &Sheet::name);
  Index place = std::ranges::find(names, lower_case(wanted), lower_case) - names.begin();
  if (place == std::ssize(names)) place = std::max<Index>(parse_whole(wanted).value_or(0), 0) - 1;
  if (place < 0 || place >= std::ssize(names))
    refuse("{} has no sheet '{}'; `dataset` may be: {}", book.archive.path(), wanted, first_few(names, 20));
  if (book.sheets[place].member.empty())
    refuse("sheet '{}' of {} is a chart; choose another with `dataset`", names[place], book.archive.path());
  return book.sheets[place];
}

const Sheet& first_filled_sheet(const Workbook& book, Names& warnings) {
  const Sheet* first = nullptr;
  Names others;
  for (const Sheet& sheet : book.sheets) {
    if (!looks_filled(book, sheet)) continue;
    if (first == nullptr && sheet.is_visible) {
      first = &sheet;
    } else {
      others.push_back(fmt::format("'{}'{}", sheet.name, sheet.is_visible ? "" : " (hidden)"));
    }
  }
  const std::string& path = book.archive.path();
  if (first == nullptr && others.empty()) refuse("every sheet of {} is empty", path);
  if (first == nullptr) refuse("{} has cells only in {}; name one with `dataset`", path, first_few(others, 20));
  if (!others.empty()) {
    warnings.push_back(fmt::format("read sheet '{}' of {}, which also has {}; choose the sheet with `dataset`",
                                   first->name, path, first_few(others, 10)));
  }
  return *first;
}

}  // namespace

SheetText open_sheet(Workbook book, const ReadOptions& options) {
  const auto shared = std::make_shared<const Workbook>(std::move(book));
  Names warnings;
  const Sheet* sheet =
      options.dataset.empty() ? &first_filled_sheet(*shared, warnings) : &named_sheet(*shared, options.dataset);
  const SheetSurvey survey = survey_sheet(*shared, *sheet);
  warnings.insert(warnings.end(), survey.warnings.begin(), survey.warnings.end());
  // The user's decimal mark is for numbers that are stored as text, so true numbers are written to match it.
  const char mark = options.decimal_mark.value_or('.');
  TextSource text(fmt::format("{}, sheet '{}'", shared->archive.path(), sheet->name), survey.most_text_bytes,
                  [=] { return std::make_unique<SheetStream>(shared, *sheet, survey, mark); });
  return {sheet->name, std::move(text), survey.has_open_decimal_mark ? options.decimal_mark : mark, warnings,
          survey.numerals};
}

void take_types(const SheetText& sheet, ReadOptions& options) {
  if (sheet.numerals.are_header && !options.header) options.header = true;
  if (std::ranges::count(sheet.numerals.columns, 0) > 0 && !options.row_names) options.row_names = true;
}

void leave_out_text(const SheetText& sheet, bool is_told_of_names, const ReadOptions& options, FileMatrix& matrix) {
  Axis& columns = matrix.columns;
  const auto name_of = [&](Index j) { return columns.names ? columns.names(j, 1)[0] : std::to_string(j + 1); };
  if (options.row_names == true && !is_told_of_names)
    matrix.warnings.push_back(fmt::format(
        "column '{}' is stored as text, and gives the rows' names; `row_names=no` makes it a variable", name_of(0)));
  Doubt text{sheet.numerals.columns};
  // Without a header, no keep could bring one back.
  std::erase_if(text.items, [&](Index j) {
    return j == 0 || j >= columns.size || !columns.names || std::ranges::binary_search(columns.left_out, j);
  });
  if (text.items.empty()) return;
  text.warning = fmt::format(
      "{} column(s) of whole numbers that are stored as text were left out: {}; their exact names in `keep_variables` "
      "bring them back",
      text.items.size(), first_few(column_of(text.items, name_of), 10));
  std::erase_if(columns.doubts, [&](const Doubt& doubt) { return std::ranges::includes(text.items, doubt.items); });
  std::ranges::copy(text.items, std::back_inserter(columns.left_out));
  make_set(columns.left_out);
  columns.doubts.push_back(std::move(text));
}

}  // namespace spca
