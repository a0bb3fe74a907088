// A GEO series matrix: lines of metadata that begin with '!', and between two of them a table of probes × samples.
#include "io/formats/formats.hpp"
#include "io/text/line_reader.hpp"

namespace spca {

std::optional<TableFrame> frame_of_geo_series(const TextSource& text) {
  constexpr const char* kEndMark = "!series_matrix_table_end";
  LineReader lines(text);
  std::string_view line;
  const auto begins = [&](std::string_view mark) {
    return lower_case(excerpt(line.substr(line[0] == '"' ? 1 : 0))).starts_with(mark);
  };
  if (!lines.next_filled(line) || !(begins("!series_") || begins("!sample_"))) return std::nullopt;
  while (!begins("!series_matrix_table_begin")) {
    if (!lines.next_filled(line)) lines.fail("the file ends without a table of values");
  }
  const TableFrame frame{.format = "GEO series matrix", .lines_before = lines.number(), .end_mark = kEndMark};
  for (int rows = 0; rows < 2 && lines.next_filled(line); rows += line.find_first_not_of(",;|\"\t ") != line.npos) {
    if (begins(kEndMark)) {
      refuse(
          "the table of {} is empty, as it is for most sequencing studies; GEO keeps their values in the series' "
          "supplementary files, so download and name one of those",
          text.name);
    }
  }
  return frame;
}

}  // namespace spca
