#pragma once

#include "core/matrix.hpp"

namespace spca {

/// The most that zᵢ · Σⱼ Uᵢⱼzⱼ can be for a unit z, where `squares` sums the Uᵢⱼ² of the other non-zeros.
double row_term(double diagonal, double squares);

/// The sum of the `count` largest squares of the entries, which are overwritten.
double sum_of_largest_squares(std::span<double> entries, Index count);

/// A row of the split U, to be moved to the nearest row whose term is at most μ for any `places` other variables.
/// That is u² / 4μ + Uᵢᵢ ≤ μ, with u² the sum of its `places` largest squares. With a multiplier α, entries up to a
/// level θ stay, those up to θ(1 + α) come down to θ, and larger ones are divided by 1 + α.
class RowLimit {
 public:
  struct Move {
    double alpha = 0;
    double level = 0;
    double diagonal = 0;

    double moved(double entry) const;
  };

  /// `fixed` are the magnitudes of entries that cannot move.
  RowLimit(Vector fixed, Index places);

  /// Entries under `ignored` count as that large, which saves sorting them.
  void set_row(Values row, Index diagonal_place, double ignored);
  Move nearest(double mu) const;
  /// u² of a row as it is.
  double largest_squares(Values row, Index diagonal_place) const;

 private:
  /// Descending magnitudes, with their running sums.
  struct Sorted {
    Vector values;
    Vector sums;
    Vector squares;

    void finish();
    Index above(double level) const;
  };

  double share_of_places(double level, double alpha) const;
  double level_for_places(Index places, double alpha) const;
  double level_for(double alpha) const;
  double squares_at(double level, double alpha) const;

  Index places_;
  Sorted fixed_;
  Sorted free_;
  double diagonal_ = 0;
  double ignored_ = 0;
};

}  // namespace spca
