// A GEO series matrix: lines of metadata that begin with '!', and between two of them a table of probes × samples.
#include "io/formats/text_formats.hpp"
#include "io/text/line_reader.hpp"

namespace spca {

std::optional<TextMatrix> survey_geo_series(const std::string& path, const ReadOptions& options) {
  LineReader lines(path);
  std::string_view line;
  const auto begins = [&](std::string_view mark) {
    return lower_case(excerpt(line.substr(line[0] == '"' ? 1 : 0))).starts_with(mark);
  };
  if (!lines.next_filled(line) || !(begins("!series_") || begins("!sample_"))) return std::nullopt;
  while (!begins("!series_matrix_table_begin")) {
    if (!lines.next_filled(line)) lines.fail("the file ends without a table of values");
  }
  TextMatrix matrix = survey_table(
      path, options, {.lines_before = lines.number(), .end_mark = "!series_matrix_table_end", .is_labelled = true});
  matrix.format = "GEO series matrix";
  matrix.samples_in = SamplesIn::columns;
  return matrix;
}

}  // namespace spca
