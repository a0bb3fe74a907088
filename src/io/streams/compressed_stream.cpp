#include "io/streams/cursors.hpp"
#include "io/streams/row_sorter.hpp"
#include "io/streams/streaming.hpp"

namespace spca {
namespace {

/// Reads runs of lines into buffers that it reuses.
class PieceReader {
 public:
  PieceReader(const CompressedSource& source, const Streaming& streaming, std::span<const std::int32_t> places)
      : source_(source), samples_(streaming.samples), line_length_(streaming.variables.size()), places_(places) {}

  /// The kept part of the lines that begin at `pointers`, of which the last ends them.
  SampleRows read(Index first_line, IndexSpan pointers) {
    const Index first = pointers[0];
    const Index count = pointers.back() - first;
    if (std::ssize(values_) < count) {
      variables_.resize(count);
      values_.resize(count);
    }
    starts_.resize(pointers.size());
    std::ranges::transform(pointers, starts_.begin(), [&](Index pointer) { return pointer - first; });
    SampleRows rows{samples_.place(first_line), starts_, std::span(variables_).first(count),
                    std::span(values_).first(count)};
    if (count > 0) read_indices(first, rows.variables);
    const bool is_in_order = rises_within_bounds(rows);
    if (!is_in_order) check_indices<std::int32_t>(first, rows.variables);
    if (count > 0) source_.values(first, rows.values);
    if (!places_.empty() || samples_.place(first_line + rows.count()) - rows.first < rows.count())
      keep_chosen(first_line, rows);
    if (!is_in_order) sorter_.sort(rows);
    return rows;
  }

 private:
  void read_indices(Index first, std::span<std::int32_t> out) {
    if (source_.narrow_indices) return source_.narrow_indices(first, out);
    wide_.resize(out.size());
    source_.indices(first, wide_);
    check_indices<Index>(first, wide_);
    std::ranges::transform(wide_, out.begin(), [](Index index) { return static_cast<std::int32_t>(index); });
  }

  template <class T>
  void check_indices(Index first, std::span<const T> indices) const {
    // The top bit tells, so the loop needs no comparison and is vectorised at either width.
    using Bits = std::make_unsigned_t<T>;
    const auto last = static_cast<Bits>(line_length_ - 1);
    Bits outside = 0;
    for (const T index : indices) outside |= static_cast<Bits>(index) | (last - static_cast<Bits>(index));
    if (static_cast<T>(outside) >= 0) return;
    for (Index i = 0; i < std::ssize(indices); ++i) check_index(source_, first + i, indices[i], line_length_);
  }

  bool rises_within_bounds(const SampleRows& rows) const {
    for (Index row = 0; row < rows.count(); ++row) {
      const auto line = rows.variables.subspan(rows.starts[row], rows.starts[row + 1] - rows.starts[row]);
      if (!line.empty() && (line.front() < 0 || line.back() >= line_length_ || !rises_strictly(line))) return false;
    }
    return true;
  }

  void keep_chosen(Index first_line, SampleRows& rows) const {
    Index kept_rows = 0;
    Index end = 0;
    for (Index row = 0; row < rows.count(); ++row) {
      if (!samples_.has(first_line + row)) continue;
      const Index start = rows.starts[row];
      const Index stop = rows.starts[row + 1];
      rows.starts[kept_rows++] = end;
      for (Index i = start; i < stop; ++i) {
        const std::int32_t place = places_.empty() ? rows.variables[i] : places_[rows.variables[i]];
        rows.variables[end] = place;
        rows.values[end] = rows.values[i];
        end += static_cast<Index>(place >= 0);
      }
    }
    rows.starts[kept_rows] = end;
    rows = {rows.first, rows.starts.first(kept_rows + 1), rows.variables.first(end), rows.values.first(end)};
  }

  const CompressedSource& source_;
  const Kept& samples_;
  Index line_length_;
  std::span<const std::int32_t> places_;
  Indices starts_;
  Indices wide_;
  std::vector<std::int32_t> variables_;
  Vector values_;
  RowSorter sorter_;
};

class CompressedStream final : public EvenStream {
 public:
  CompressedStream(const Streaming& streaming, const CompressedSource& source)
      : EvenStream(streaming, streaming.block_height(static_cast<double>(source.entries))), source_(source) {}

  bool is_sparse() const override { return true; }

  void read(Index block, const Visit& visit) const override {
    const Kept& kept = streaming().samples;
    const Index top = block * height();
    const Index lines = std::min(height(), kept.size() - top);
    const Indices pointers = checked_pointers(source_, top, top + lines);
    PieceReader reader(source_, streaming(), places());
    for (Index begin = 0, end = 0; begin < lines; begin = end) {
      end = begin + 1;
      if (!kept.has(top + begin)) continue;
      const auto size_up_to = [&](Index line) { return pointers[line] - pointers[begin] + (line - begin); };
      while (end < lines && size_up_to(end + 1) <= streaming().sizes.piece_entries) ++end;
      while (!kept.has(top + end - 1)) --end;
      SampleRows rows = reader.read(top + begin, IndexSpan(pointers).subspan(begin, end - begin + 1));
      visit(rows);
    }
  }

 private:
  /// Of each of the file's variables among those that are kept, or −1. Empty if all are.
  const std::vector<std::int32_t>& places() const {
    const Kept& kept = streaming().variables;
    if (kept.is_all() || !places_.empty()) return places_;
    places_.resize(kept.size());
    for (Index j = 0; j < kept.size(); ++j) places_[j] = kept.has(j) ? static_cast<std::int32_t>(kept.place(j)) : -1;
    return places_;
  }

  CompressedSource source_;
  mutable std::vector<std::int32_t> places_;
};

}  // namespace

SharedStream compressed_stream(const Streaming& streaming, const CompressedSource& source) {
  return std::make_shared<CompressedStream>(streaming, source);
}

}  // namespace spca
