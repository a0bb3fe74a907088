#pragma once

#include <vector>

#include "io/text/archive.hpp"
#include "io/workbook/xml_reader.hpp"

// The parts of an .xlsx file that its sheets share.
namespace spca {

struct Sheet {
  std::string name;
  std::string member;  ///< Empty for a chart.
  bool is_visible = true;
};

struct Workbook {
  /// Nothing if the archive is no workbook. Refuses the kinds of workbook that we do not read.
  static std::optional<Workbook> in(const Archive& archive);

  Archive archive;
  std::vector<Sheet> sheets = {};
  Names shared_strings = {};
  std::vector<bool> style_is_date = {};
  bool counts_from_1904 = false;
  bool asks_for_calculation = false;  ///< Its writer may not have calculated the formulas.
};

/// Gathers a string's runs of text, without their phonetic guides.
class RichText {
 public:
  void open(std::string_view tag);
  void close(std::string_view tag);
  void add(std::string_view text);
  /// The text so far, on one line.
  std::string take();

 private:
  std::string text_;
  bool is_in_text_ = false;
  bool is_in_guide_ = false;
};

}  // namespace spca
