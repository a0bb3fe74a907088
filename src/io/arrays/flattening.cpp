#include "io/arrays/flattening.hpp"

#include <algorithm>
#include <cstring>

namespace spca {
namespace {

/// The values as they are stored, in runs of cells.
class FlatArray {
 public:
  FlatArray(Array array, Index sampled, ElementType type)
      : array_(std::move(array)), sampled_(sampled), type_(type), strides_(array_.shape.size()) {
    Index stride = 1;
    for (Index d = std::ssize(strides_) - 1; d >= 0; --d) {
      if (d == sampled_) continue;
      cell_dimensions_.insert(cell_dimensions_.begin(), d);
      strides_[d] = stride;
      stride *= array_.shape[d];
    }
  }

  bool has_lines_of_cells() const { return sampled_ + 1 == std::ssize(strides_); }

  /// So many samples by so many cells cover whole chunks. If that takes too much memory there are fewer cells, and each
  /// chunk is unpacked a few times.
  Indices whole_chunks() const {
    if (array_.chunk.empty()) return {};
    const auto extent = [&](Index d) { return std::min(array_.chunk[d], array_.shape[d]); };
    Index in_chunk = 1;
    for (const Index d : cell_dimensions_) in_chunk *= extent(d);
    // Every rank holds one tile beside its columns.
    constexpr Index kMostTileBytes = Index{1} << 28;
    const Index most = std::max(in_chunk, kMostTileBytes / element_bytes(type_) / extent(sampled_));
    const Index d = *std::ranges::find_if(cell_dimensions_, [&](Index other) { return strides_[other] <= most; });
    const Index cells = std::min(extent(d), most / strides_[d]) * strides_[d];
    return has_lines_of_cells() ? Indices{cells, extent(sampled_)} : Indices{extent(sampled_), cells};
  }

  void read(Index first_sample, Index samples, Index first_cell, Index cells, char* out) const {
    const Index size = element_bytes(type_);
    Indices start(strides_.size(), first_sample);
    Indices count(strides_.size(), samples);
    std::vector<char> scratch;
    for (Index done = 0; done < cells;) {
      const Index in_box = largest_box(first_cell + done, cells - done, start, count);
      // The box comes in slices, each with all the samples of a run of cells.
      Index slices = 1;
      for (Index d = 0; d < sampled_; ++d) slices *= count[d];
      if (has_lines_of_cells() || samples == 1) {
        array_.read(start, count, type_, out + done * samples * size);
      } else if (slices == 1 && in_box == cells) {
        array_.read(start, count, type_, out);
      } else {
        scratch.resize(in_box * samples * size);
        array_.read(start, count, type_, scratch.data());
        const Index run = in_box / slices;
        for (Index i = 0; i < slices * samples; ++i)
          std::memcpy(out + (i % samples * cells + done + i / samples * run) * size, &scratch[i * run * size],
                      run * size);
      }
      done += in_box;
    }
  }

 private:
  /// Sets the box of the longest run from `cell` on that has at most `most` cells, and returns its length.
  Index largest_box(Index cell, Index most, Indices& start, Indices& count) const {
    Index length = 0;
    for (const Index d : cell_dimensions_) {
      start[d] = cell / strides_[d] % array_.shape[d];
      count[d] = length > 0 ? array_.shape[d] : 1;
      if (length > 0 || cell % strides_[d] != 0 || strides_[d] > most) continue;
      count[d] = std::min(most / strides_[d], array_.shape[d] - start[d]);
      length = count[d] * strides_[d];
    }
    return length;
  }

  Array array_;
  Index sampled_;
  ElementType type_;
  Indices strides_;  ///< In cells.
  Indices cell_dimensions_;
};

ElementType unpacked_type(ElementType stored, const std::optional<Packing>& packing) {
  if (!packing) return stored;
  // Single precision holds every short integer, and a mark for missing too.
  return packing->rescales() || stored == ElementType::float64 ? ElementType::float64 : ElementType::float32;
}

}  // namespace

DenseSource flattened(const Array& array, Index sampled, const std::optional<Packing>& packing) {
  const ElementType type = unpacked_type(array.type.value_or(ElementType::float64), packing);
  const FlatArray flat(array, sampled, type);
  return {type, flat.whole_chunks(), [=](Index top, Index left, Index height, Index width, void* out) {
            if (flat.has_lines_of_cells()) {
              flat.read(left, width, top, height, static_cast<char*>(out));
            } else {
              flat.read(top, height, left, width, static_cast<char*>(out));
            }
            const auto count = static_cast<std::size_t>(height * width);
            if (packing && type == ElementType::float32) packing->unpack(std::span(static_cast<float*>(out), count));
            if (packing && type == ElementType::float64) packing->unpack(std::span(static_cast<double*>(out), count));
          }};
}

}  // namespace spca
