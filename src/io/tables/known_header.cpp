#include "io/tables/layout.hpp"
#include "io/tables/sample.hpp"

namespace spca {
namespace {

constexpr Index kMostRowsAboveHeader = 30;
/// A signature's columns are among so many at either edge.
constexpr Index kSignatureColumns = 12;

std::optional<Index> column_named(const Names& header, const std::string& glob, Index limit) {
  for (Index j = 0; j < std::ssize(header); ++j) {
    if ((j < limit || j + limit >= std::ssize(header)) && is_among(header[j], {glob})) return j;
  }
  return std::nullopt;
}

const KnownLayout* layout_with_header(const Names& header) {
  for (const KnownLayout& known : known_layouts()) {
    const auto is_there = [&](const std::string& glob) {
      return column_named(header, glob, kSignatureColumns).has_value();
    };
    if (known.signature.empty() || !std::ranges::all_of(known.signature, is_there)) continue;
    // One column is a sign only at the edge: elsewhere it is a column of a table in long form.
    const auto place = header.begin() + *column_named(header, known.signature[0], kSignatureColumns);
    const auto is_aside = [](const std::string& name) { return name.empty() || is_among(name, gene_annotations()); };
    if (known.signature.size() > 1 || !known.value_forms.empty() || std::all_of(header.begin(), place, is_aside) ||
        std::all_of(place + 1, header.end(), is_aside))
      return &known;
  }
  return nullptr;
}

/// MaxQuant sums a label or a channel over the experiments in "Intensity L", beside each experiment's "Intensity L a".
bool sums_a_channel(const TableLayout& layout, Index j) {
  if (layout.value_prefix.empty()) return false;
  const std::string channel = lower_case(layout.header[j].substr(layout.value_prefix.size()));
  const bool is_channel = channel == "l" || channel == "m" || channel == "h" ||
                          (is_among(layout.value_prefix, {"reporter*"}) && parse_whole(channel));
  return is_channel && std::ranges::any_of(layout.header, [&](const std::string& other) {
           return other.starts_with(layout.header[j] + ' ');
         });
}

void assign_columns(TableLayout& layout, const ReadOptions& options) {
  const KnownLayout& known = *layout.known;
  const Names& header = layout.header;
  std::vector<bool> is_value(layout.width, true);
  for (const std::string& glob : known.value_forms.empty() ? known.signature : Names())
    is_value[column_named(header, glob, layout.width).value()] = false;
  for (const std::string& glob : known.names) {
    if (const std::optional<Index> j = column_named(header, glob, kSignatureColumns)) layout.name_columns.push_back(*j);
  }
  if (layout.name_columns.empty() && is_value[0] && !is_among(header[0], {"*intensity *"})) layout.name_columns = {0};
  for (const Index j : layout.name_columns) is_value[j] = false;
  if (options.row_names == false) layout.name_columns.clear();
  std::string values = "*";
  for (const std::string& form : known.value_forms) {
    const auto first = std::ranges::find_if(
        header, [&](const std::string& name) { return is_among(name, {form}) && !is_among(name, known.annotations); });
    if (first == header.end()) continue;
    values = form;
    layout.value_prefix = first->substr(0, form.find('*'));
    layout.value_suffix = first->substr(first->size() - (form.size() - form.find('*') - 1));
    break;
  }
  if (!known.value_forms.empty() && values == "*") {
    refuse("this {} table has no column of intensities for each sample; to read its other columns, add `layout=plain`",
           known.tool);
  }
  for (Index j = 0; j < layout.width; ++j) {
    const bool is_annotation = is_among(header[j], known.annotations) ||
                               (known.samples_in == SamplesIn::columns && known.value_forms.empty() &&
                                is_among(header[j], gene_annotations()));
    if (is_value[j] && !header[j].empty() && !is_annotation && is_among(header[j], {values}) &&
        !sums_a_channel(layout, j))
      layout.value_columns.push_back(j);
  }
}

std::optional<TableLayout> known_layout_at(const TextSource& text, char separator, const ReadOptions& options) {
  std::optional<TableLayout> layout;
  try {
    RecordReader reader(text, separator, {});
    Cells cells;
    for (Index row = 0; !layout && row < kMostRowsAboveHeader && reader.next(cells); ++row) {
      // A row of numbers is never passed over as a title.
      if (!is_comment(cells[0]) && is_number(cells.back()) && row > 0) break;
      const Names header(cells.begin(), cells.end());
      const KnownLayout* known = cells.size() > 1 ? layout_with_header(header) : nullptr;
      // Under another header, this row gives units or kinds.
      if (known == nullptr && !is_comment(cells[0]) && std::ranges::count(header, "") == 0 && header.size() > 2 &&
          separator == '\t')
        break;
      if (known == nullptr) continue;
      layout = {{.separator = separator, .records_before = row + 1}, header};
      layout->known = known;
    }
    if (!layout) return std::nullopt;
    Names& header = layout->header;
    header.resize(filled_width(header));
    // Perseus describes the columns in rows under the header.
    for (cells.clear(); reader.next(cells) && cells[0].starts_with("#!{");) ++layout->records_before;
    // R leaves out the cell above the row names.
    if (!cells.empty() && filled_width(cells) == std::ssize(header) + 1) header.insert(header.begin(), "");
  } catch (const InputError&) {
    // Quotes may make no sense with the wrong separator. Any other fault is met again.
    return std::nullopt;
  }
  layout->width = std::ssize(layout->header);
  assign_columns(*layout, options);
  return layout;
}

}  // namespace

std::optional<TableLayout> detect_known_layout(const TextSource& text, const ReadOptions& options) {
  if (!options.known_layouts || options.header == false) return std::nullopt;
  for (const char separator : kSeparatorsToTry) {
    if (options.separator.value_or(separator) != separator) continue;
    if (std::optional<TableLayout> layout = known_layout_at(text, separator, options)) return layout;
  }
  return std::nullopt;
}

}  // namespace spca
