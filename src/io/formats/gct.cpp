// GCT 1.2 and 1.3: a version line, a line of counts, and a table of genes × samples. Version 1.2 has one column of
// descriptions; 1.3 counts its own metadata columns and rows.
#include <algorithm>

#include "io/formats/formats.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

/// A spreadsheet pads the first lines with its separator, and may quote them.
std::string without_padding(std::string_view line) {
  std::string text(line);
  std::ranges::replace_if(
      text, [](char c) { return c == ',' || c == ';' || c == '"' || c == '|'; }, ' ');
  return std::string(trim(text));
}

}  // namespace

std::optional<TableFrame> frame_of_gct(const TextSource& text) {
  LineReader lines(text);
  std::string_view line;
  const std::string version = lines.next_filled(line) ? without_padding(line) : "";
  if (version != "#1.2" && version != "#1.3") return std::nullopt;
  std::string sizes;
  while (sizes.empty() && lines.next(line)) sizes = without_padding(line);
  Indices counts;
  for (std::string_view rest = sizes; !rest.empty();) counts.push_back(parse_whole(take_word(rest)).value_or(-1));
  if (counts.size() == 2) counts.insert(counts.end(), {version == "#1.2" ? 1 : 0, 0});
  if (counts.size() != 4 || std::ranges::min(counts) < 0)
    lines.fail("a GCT file gives its numbers of rows and columns here");
  check_claim(text, static_cast<double>(std::ranges::max(counts)));
  return TableFrame{.format = "GCT",
                    .lines_before = lines.number(),
                    .metadata_rows = counts[3],
                    .metadata_columns = counts[2],
                    .shape = {counts[0], counts[1]}};
}

}  // namespace spca
