#include "io/text/csv_writer.hpp"

#include <fmt/format.h>

#include "io/text/encoding.hpp"

namespace spca {

void CsvWriter::add(std::string_view text) {
  const auto may_begin_formula = [](std::string_view rest) {
    const std::size_t first = rest.find_first_not_of(" \"");
    return first != std::string_view::npos &&
           std::string_view("=+-@\t\r\n").find(rest[first]) != std::string_view::npos;
  };
  text_ += may_begin_formula(text) ? "\"'" : "\"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    text_.append(text[i] == '"' ? 2 : 1, text[i]);
    // A spreadsheet that splits at semicolons, tabs or line ends would begin a cell here.
    if (std::string_view(";\t\r\n").find(text[i]) != std::string_view::npos && may_begin_formula(text.substr(i + 1)))
      text_ += '\'';
  }
  text_ += "\",";
}

void CsvWriter::add(double value) { text_ += fmt::format("{},", value); }
void CsvWriter::add(Index value) { text_ += fmt::format("{},", value); }
void CsvWriter::end_row() { text_.back() = '\n'; }

std::string CsvWriter::text() const { return (has_only_ascii(text_) ? "" : "\xEF\xBB\xBF") + text_; }

}  // namespace spca
