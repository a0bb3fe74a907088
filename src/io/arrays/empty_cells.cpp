#include "io/arrays/empty_cells.hpp"

#include <algorithm>
#include <cmath>

#include "core/buffer.hpp"

namespace spca {
namespace {

/// Reads a matrix in tiles of whole chunks.
template <class Real>
class MissingScan {
 public:
  MissingScan(const Communicator& comm, const FileMatrix& matrix)
      : comm_(comm), matrix_(matrix), source_(std::get<DenseSource>(matrix.values)) {
    // A tile has long runs for the disk, and takes a megabyte or two.
    constexpr Index kRun = Index{1} << 13;
    constexpr Index kValuesInTile = Index{1} << 18;
    const Indices chunk = source_.chunk.empty() ? Indices{1, 1} : source_.chunk;
    const auto in_chunks = [](Index least, Index step) { return round_up(std::max<Index>(least, 1), step); };
    const Index run =
        in_chunks(std::min(kRun, (matrix.stored_by_columns ? matrix.rows : matrix.columns).size), chunk[1]);
    const Index lines = in_chunks(kValuesInTile / run, chunk[0]);
    tile_rows_ = matrix.stored_by_columns ? run : lines;
    tile_columns_ = matrix.stored_by_columns ? lines : run;
  }

  Indices always_missing() {
    Indices candidates;
    comm_.agree([&] { candidates = missing_in_first_row(); });
    candidates = comm_.allgatherv(candidates);
    std::ranges::sort(candidates);
    if (candidates.empty()) return {};
    Indices has_value(candidates.size());
    comm_.agree([&] { look_for_values(candidates, has_value); });
    comm_.allreduce_sum(has_value);
    Indices missing;
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      if (has_value[i] == 0) missing.push_back(candidates[i]);
    }
    return missing;
  }

 private:
  void read(Index top, Index height, Index left, Index width) {
    tile_.resize(height * width);
    if (matrix_.stored_by_columns) {
      source_.read(left, top, width, height, tile_.data());
    } else {
      source_.read(top, left, height, width, tile_.data());
    }
  }

  Indices missing_in_first_row() {
    Indices missing;
    const Index columns = matrix_.columns.size;
    for (Index left = comm_.rank() * tile_columns_; left < columns; left += comm_.size() * tile_columns_) {
      read(0, 1, left, std::min(tile_columns_, columns - left));
      for (Index i = 0; i < std::ssize(tile_); ++i) {
        if (std::isnan(tile_[i])) missing.push_back(left + i);
      }
    }
    return missing;
  }

  /// Reads this rank's turns of the tiles, and of each only the stretch where candidates remain.
  void look_for_values(const Indices& candidates, Indices& has_value) {
    Index turn = 0;
    for (auto begin = candidates.begin(), end = begin; begin != candidates.end(); begin = end) {
      end = std::lower_bound(begin, candidates.end(), (*begin / tile_columns_ + 1) * tile_columns_);
      Indices remaining = index_range(end - begin, begin - candidates.begin());
      for (Index top = 0; top < matrix_.rows.size; top += tile_rows_) {
        if (turn++ % comm_.size() != comm_.rank() || remaining.empty()) continue;
        const Index height = std::min(tile_rows_, matrix_.rows.size - top);
        const Index left = candidates[remaining.front()];
        const Index width = candidates[remaining.back()] + 1 - left;
        read(top, height, left, width);
        for (Index row = 0; row < height; ++row) {
          for (const Index i : remaining) {
            const Index column = candidates[i] - left;
            if (!std::isnan(tile_[matrix_.stored_by_columns ? column * height + row : row * width + column]))
              has_value[i] = 1;
          }
        }
        std::erase_if(remaining, [&](Index i) { return has_value[i] != 0; });
      }
    }
  }

  const Communicator& comm_;
  const FileMatrix& matrix_;
  const DenseSource& source_;
  Index tile_rows_;
  Index tile_columns_;
  std::vector<Real> tile_;
};

}  // namespace

Indices always_missing_columns(const Communicator& comm, const FileMatrix& matrix) {
  const ElementType type = std::get<DenseSource>(matrix.values).type;
  if (type == ElementType::float32) return MissingScan<float>(comm, matrix).always_missing();
  return type == ElementType::float64 ? MissingScan<double>(comm, matrix).always_missing() : Indices();
}

}  // namespace spca
