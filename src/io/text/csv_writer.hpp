#pragma once

#include <string>
#include <string_view>

#include "spca/core/types.hpp"

namespace spca {

/// Builds CSV in which no text can act as a spreadsheet's formula.
class CsvWriter {
 public:
  void add(std::string_view text);
  void add(double value);
  void add(Index value);
  void end_row();

  template <class... Cell>
  void row(const Cell&... cells) {
    (add(cells), ...);
    end_row();
  }

  /// With a byte-order mark if any text is not ASCII, without which Excel takes another encoding.
  std::string text() const;

 private:
  std::string text_;
};

}  // namespace spca
