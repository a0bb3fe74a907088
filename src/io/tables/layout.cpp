#include "io/tables/layout.hpp"

#include <set>

#include "io/tables/sample.hpp"

namespace spca {
namespace {

class LayoutFinder {
 public:
  LayoutFinder(const std::string& path, const ReadOptions& options, Sample sample)
      : path_(path), options_(options), sample_(std::move(sample)), numeric_(sample_.width) {
    // The later rows are surely data.
    for (std::size_t r = sample_.rows.size() / 2; r < sample_.rows.size(); ++r) {
      const Names& row = sample_.rows[r];
      for (Index j = 0; std::ssize(row) == sample_.width && j < sample_.width; ++j)
        numeric_[j] += is_number(row[j]) ? 1 : is_text(row[j]) ? -1 : 0;
    }
  }

  TableLayout find() {
    const auto first_data = std::ranges::find_if(sample_.rows, [&](const Names& row) { return is_data(row); });
    if (first_data == sample_.rows.end())
      refuse("{} has no rows of numbers, and is in no other format that spca reads", path_);
    body_ = first_data - sample_.rows.begin();
    measure_body();
    if (!has_header_above() && first_row_is_header()) {
      ++body_;
      measure_body();
    }
    const bool has_header = options_.header.value_or(true) && has_header_above();
    const Index header = has_header ? header_row() : -1;
    if (has_header) take_header(sample_.rows[header]);
    if (has_header) take_classes(header);
    check_titles(header);
    layout_.records_before = body_;
    layout_.separator = sample_.separator;
    if (options_.row_names ? *options_.row_names : first_column_is_names())
      layout_.name_columns = {layout_.first_column};
    const Index first_value = layout_.first_column + std::ssize(layout_.name_columns);
    layout_.value_columns = index_range(std::max<Index>(layout_.width - first_value, 0), first_value);
    for (Index r = body_; r < std::ssize(sample_.rows); ++r) {
      if (std::ssize(sample_.rows[r]) >= layout_.width) layout_.first_rows.push_back(std::move(sample_.rows[r]));
    }
    return layout_;
  }

 private:
  /// It has a number where the later rows do, and fewer words than numbers there.
  bool is_data(const Names& row) const {
    if (std::ssize(row) < sample_.width && filled_width(row) < filled_width(sample_.rows.back())) return false;
    if (filled_width(row) > sample_.width || (is_comment(row[0]) && numeric_[0] > 0)) return false;
    Index balance = 0;
    Index marks = 0;
    for (Index j = 0; j < std::min(std::ssize(row), sample_.width); ++j) {
      if (numeric_[j] <= 0) continue;
      balance += is_number(row[j]) ? 1 : is_text(row[j]) ? -1 : 0;
      marks += !row[j].empty() && is_missing_mark(row[j]) ? 1 : 0;
    }
    return balance + marks > 0;
  }

  void measure_body() {
    layout_.width = 0;
    layout_.first_column = sample_.width;
    for (Index r = std::max<Index>(body_ - (has_header_above() ? 1 : 0), 0); r < std::ssize(sample_.rows); ++r) {
      const Names& row = sample_.rows[r];
      layout_.width = std::max(layout_.width, std::min(filled_width(row), sample_.width));
      layout_.first_column =
          std::min<Index>(layout_.first_column, std::ranges::find_if_not(row, &std::string::empty) - row.begin());
    }
  }

  /// The row above the body is about as wide as it, so it is no title.
  bool has_header_above() const {
    if (body_ == 0 || body_ >= std::ssize(sample_.rows)) return false;
    const Names& row = sample_.rows[body_ - 1];
    // A short row of numbers is a header only above named or numbered rows, as R writes them.
    if (count_cells(row, is_text) == 0 && numeric_[0] >= 0 && !row[0].empty() && !options_.header &&
        !rows_are_numbered())
      return false;
    const Index filled = std::ssize(row) - std::ranges::count(row, "");
    const Index body_filled = std::ssize(sample_.rows[body_]) - std::ranges::count(sample_.rows[body_], "");
    return filled_width(row) <= sample_.width + (row[0] == "#" ? 1 : 0) &&
           filled_width(row) + 1 >= filled_width(sample_.rows[body_]) &&
           (filled > 1 || body_filled <= (row[0].empty() ? 2 : 1));
  }

  bool rows_are_numbered() const {
    Index next = 1;
    return std::ssize(sample_.rows) - body_ > 1 &&
           std::all_of(sample_.rows.begin() + body_, sample_.rows.end(),
                       [&](const Names& row) { return parse_whole(row[0]) == next++; });
  }

  /// Of the full rows of text above the body, the one with the most different cells: the others give units or groups.
  Index header_row() const {
    const auto variety = [&](Index r) { return std::set(sample_.rows[r].begin(), sample_.rows[r].end()).size(); };
    Index best = body_ - 1;
    for (Index r = body_ - 2;
         r >= 0 && sample_.rows[r].size() == sample_.rows[best].size() && !is_comment(sample_.rows[r][0]); --r) {
      if (variety(r) >= variety(best) && filled_width(sample_.rows[r]) >= filled_width(sample_.rows[best])) best = r;
    }
    return best;
  }

  template <class Test>
  bool all_below(Index column, Test test) const {
    return std::all_of(sample_.rows.begin() + body_ + 1, sample_.rows.end(),
                       [&](const Names& row) { return column >= std::ssize(row) || test(row[column]); });
  }

  static bool names_an_index(const std::string& cell) {
    const Names words{"id",         "id_ref", "sample",  "sample_id", "sampleid", "index",
                      "unnamed: 0", "gene",   "gene_id", "geneid",    "name",     "probe"};
    return std::ranges::count(words, lower_case(cell)) > 0;
  }

  /// For a first row that is mostly numbers.
  bool first_row_is_header() const {
    if (options_.header) return *options_.header;
    if (body_ + 1 == std::ssize(sample_.rows)) return false;
    const Names& row = sample_.rows[body_];
    const Index first = layout_.first_column;
    if (names_an_index(row[first]) ||
        (row[first].empty() && all_below(first, [](const std::string& cell) { return !cell.empty(); }) &&
         column_labels(first)))
      return true;
    Indices counted;
    bool has_fractions = false;
    for (Index j = first; j < std::min(layout_.width, std::ssize(row)); ++j) {
      if (numeric_[j] <= 0) continue;
      if (is_text(row[j])) ask_about_header(fmt::format("it has the word '{}' among numbers", excerpt(row[j])));
      counted.push_back(parse_whole(row[j]).value_or(-1));
      has_fractions |= !all_below(j, [](const std::string& cell) { return !is_number(cell) || parse_whole(cell); });
    }
    if (counted.size() >= 3 && has_fractions && counted[0] >= 0 &&
        std::ranges::adjacent_find(counted, std::greater_equal<>()) == counted.end()) {
      ask_about_header("it counts upwards in whole numbers, unlike the rows below");
    }
    return false;
  }

  /// Below the first row, the column is text or counts the rows.
  bool column_labels(Index column) const {
    const auto counts_from = [&](Index next) {
      return all_below(column, [&](const std::string& cell) { return parse_whole(cell) == next++; });
    };
    return numeric_[column] < 0 || counts_from(0) || counts_from(1);
  }

  [[noreturn]] void ask_about_header(const std::string& reason) const {
    refuse("{}, line {}: this row may be names or data, since {}; say which with `header=yes` or `header=no`", path_,
           sample_.lines[body_], reason);
  }

  void take_header(Names row) {
    if (row[0] == "#" && filled_width(row) > layout_.width) row.erase(row.begin());
    if (row[0].starts_with("# ")) row[0] = trim(row[0].substr(1));
    // R leaves out the cell above the row names.
    if (filled_width(row) == layout_.width - 1 && std::ssize(row) < sample_.width) row.insert(row.begin(), "");
    row.resize(layout_.width);
    layout_.header = std::move(row);
  }

  /// Under the header, or just above it, rows that are named like a class of samples and repeat a few values.
  void take_classes(Index header) {
    if (!options_.known_layouts || options_.samples_in == SamplesIn::rows || layout_.first_column > 0) return;
    for (Index r = std::max<Index>(header - 1, 0); r + 2 < std::ssize(sample_.rows) && r <= body_; ++r) {
      const Names& row = sample_.rows[r];
      if (r == header || filled_width(row) != layout_.width || layout_.width < 5 ||
          !is_among(row[0], {"label", "labels", "class", "classes", "group", "groups", "condition", "treatment",
                             "phenotype", "batch", "sample*type", "sample*group", "sample*class"}))
        continue;
      const std::set<std::string> classes(row.begin() + 1, row.begin() + layout_.width);
      if (2 * std::ssize(classes) >= layout_.width ||
          std::ranges::any_of(classes, [](const std::string& cell) { return is_number(cell) && !parse_whole(cell); }))
        continue;
      layout_.metadata.push_back(row);
      class_rows_.push_back(r);
      if (r == body_) ++body_;
    }
    layout_.has_classes = !class_rows_.empty();
  }

  /// A row of numbers is never passed over as a title.
  void check_titles(Index header) {
    Indices titles = index_range(body_);
    std::erase_if(titles, [&](Index r) { return r == header || std::ranges::count(class_rows_, r) > 0; });
    for (const Index r : titles) {
      const Names& row = sample_.rows[r];
      if (!is_comment(row[0]) && count_cells(row, is_number) > count_cells(row, is_text)) {
        refuse("{}, line {}: this row has {} cells, and those below have {}{}", path_, sample_.lines[r], row.size(),
               sample_.width,
               r + 1 == body_ && std::ssize(row) + 1 == sample_.width
                   ? "; if it is a header, and the rows begin with their names, add `header=yes`"
                   : "");
      }
    }
    if (!titles.empty())
      layout_.warnings.push_back(fmt::format("{} line(s) above the values were left out, from line {}", titles.size(),
                                             sample_.lines[titles[0]]));
  }

  bool first_column_is_names() {
    const Index first = layout_.first_column;
    if (layout_.width - first < 2 || numeric_[first] < 0) return layout_.width - first >= 2;
    if (layout_.header.empty() || layout_.has_classes) return layout_.has_classes;
    const std::string& corner = layout_.header[first];
    if (!names_an_index(corner)) return corner.empty();
    layout_.warnings.push_back(
        fmt::format("column '{}' gives the rows' names; `row_names=no` makes it a variable", corner));
    return true;
  }

  const std::string& path_;
  const ReadOptions& options_;
  Sample sample_;
  Indices numeric_;  ///< For each column, numbers less words.
  Index body_ = 0;
  Indices class_rows_;
  TableLayout layout_;
};

}  // namespace

TableLayout detect_layout(const TextSource& text, const ReadOptions& options, const TableFrame& frame) {
  Sample sample = choose_separator(text, options, frame);
  if (sample.rows.empty()) refuse("{} holds no table", text.name);
  if (sample.width == 0) refuse("{} has no rows of numbers, and is in no other format that spca reads", text.name);
  TableLayout layout;
  if (frame.format.empty()) {
    layout = LayoutFinder(text.name, options, std::move(sample)).find();
  } else {
    const Index width = filled_width(sample.rows[0]);
    const Index first_value = std::min(width, 1 + frame.metadata_columns);
    layout = {
        {{}, sample.separator, 1 + frame.metadata_rows, width, 0, {0}, index_range(width - first_value, first_value)},
        sample.rows[0]};
    layout.header.resize(width);
    layout.metadata.assign(sample.rows.begin() + 1,
                           sample.rows.begin() + std::min(layout.records_before, std::ssize(sample.rows)));
  }
  layout.frame = frame;
  return layout;
}

}  // namespace spca
