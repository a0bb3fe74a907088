#pragma once

#include "io/workbook/workbook.hpp"

namespace spca {

struct SheetCell {
  enum class Kind { number, date, text };

  Index row = 0;  ///< From 1, as is the column.
  Index column = 0;
  Kind kind = Kind::text;
  bool is_formula = false;
  std::string_view text = {};

  /// Such as B7.
  std::string address() const;
};

/// Cells that are shown as one. Only the first holds the value.
struct MergedCells {
  Index top = 0;
  Index left = 0;
  Index bottom = 0;
  Index right = 0;
};

/// Visits the cells of a sheet that hold anything, row after row.
class CellReader final : public XmlReader {
 public:
  CellReader(const Workbook& book, const Sheet& sheet, std::function<void(const SheetCell&)> visit);

  /// They follow the cells in the file.
  const std::vector<MergedCells>& merged() const { return merged_; }

 private:
  void on_open(const XmlTag& tag) override;
  void on_close(std::string_view name) override;
  void on_text(std::string_view text) override;
  void begin_cell(const XmlTag& tag);
  void end_cell();
  [[noreturn]] void fail(std::string_view what) const;

  const Workbook& book_;
  const Sheet& sheet_;
  std::function<void(const SheetCell&)> visit_;
  SheetCell cell_;
  RichText content_;
  std::vector<MergedCells> merged_;
  std::string type_;
  bool has_date_style_ = false;
  bool is_in_data_ = false;
};

}  // namespace spca
