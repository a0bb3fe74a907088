#pragma once

#include <vector>

#include "storage/sample_stream.hpp"

namespace spca {

/// Gathers consecutive rows, and gives them to a visitor whenever they fill a piece.
class PieceBuilder {
 public:
  struct Room {
    std::int32_t* variables;
    double* values;
  };

  PieceBuilder(Index first_sample, Index piece_entries, const SampleStream::Visit& visit)
      : first_(first_sample), piece_entries_(piece_entries), visit_(visit) {}

  /// For the next row, of at most so many entries.
  Room make_room(Index entries) {
    const Index used = starts_.back();
    if (std::ssize(values_) < used + entries) {
      variables_.resize(used + entries);
      values_.resize(used + entries);
    }
    return {variables_.data() + used, values_.data() + used};
  }

  void end_row(Index entries) {
    starts_.push_back(starts_.back() + entries);
    if (starts_.back() + std::ssize(starts_) > piece_entries_) flush();
  }

  /// Call it after the last row.
  void flush() {
    const Index count = std::ssize(starts_) - 1;
    if (count == 0) return;
    SampleRows rows{first_, starts_, std::span(variables_).first(starts_.back()),
                    std::span(values_).first(starts_.back())};
    visit_(rows);
    first_ += count;
    starts_.assign(1, 0);
  }

 private:
  Index first_;
  Index piece_entries_;
  const SampleStream::Visit& visit_;
  Indices starts_{0};
  std::vector<std::int32_t> variables_;
  Vector values_;
};

}  // namespace spca
