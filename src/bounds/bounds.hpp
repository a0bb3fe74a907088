#pragma once

#include <optional>

#include "bounds/parts/row_memory.hpp"
#include "bounds/proof.hpp"

// The bounds, each in a file of its own. `candidates` is the proof's matrix, less variables that are in no support
// which beats or is the incumbent's.
namespace spca {

/// How many square matrices a bound holds at once, with the eigensolver's own. They set its limit on size.
inline constexpr Index kDualMatrices = 12;
inline constexpr Index kDspcaMatrices = 12;

/// The sum of the largest of all ranks' values, rounded up.
double sum_of_largest(const DataMatrix& a, Values own_values, Index count);

/// The sum of the k largest variances.
void trace_bound(Proof& proof);
/// λmax(Σ). Returns false if that does not fit in the time.
bool top_eigenvalue_bound(Proof& proof, const Deadline& deadline);

struct Shortlist {
  DataMatrix candidates;
  RowCeilings rows;
  /// The k largest variances of the variables that are left out for being minor. Only the row split covers those.
  Vector minor_variances = {};
};

/// Which rows to measure: all, or those large enough to matter to the row split.
enum class Rows { all, large };

/// Bounds from the k largest entries of each row of Σ, which also rule variables out. `later` is a matrix that comes
/// from the proof's by projecting more scores out. Where it costs little, the rows are measured for the proofs on the
/// way.
Shortlist row_sum_bounds(Proof& proof, const Deadline& deadline, Rows wanted = Rows::all,
                         const DataMatrix* later = nullptr);

/// Returns the lines that it met, which bound other cardinalities too.
std::vector<BoundLine> rank_one_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline);
void relaxation_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline);
/// The relaxation on the leading eigenvectors of Σ, with a ceiling on the rest. It gives up once the
/// relaxation itself leaves more than `widest_gap`.
void spectral_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline, double widest_gap = 1e300);
/// Splits Σ into a part that its top eigenvalue bounds, and one that its rows' largest entries bound.
void row_split_bound(Proof& proof, const Shortlist& shortlist, const Deadline& deadline);
/// About where the terms of a tight row split end: at half of what the weakest variable of the incumbent adds.
double natural_term(const Proof& proof);
/// One round of that, which adjusts the split on `size` variables. It chooses its own knee unless it is given one.
void row_split_on_pool(Proof& proof, const Shortlist& shortlist, Index size, const Deadline& deadline,
                       std::optional<double> knee = {});
/// Whether measuring rows by passes costs so much that the next goes first.
bool has_dear_rows(const DataMatrix& a);
/// The row split on the variables of the largest variances, whose Σ is formed once. Returns whether it could be made.
bool major_split_bound(Proof& proof, const Deadline& deadline);
/// Forms that Σ, and returns false if the variances fall too slowly for it, or if the time is too short.
bool prepare_major_split(const Proof& proof, const Deadline& deadline);
void dspca_bound(Proof& proof, const DataMatrix& candidates, const Deadline& deadline);
/// Its last stage, which would prove the incumbent optimal, may go on until `to_close`.
void tree_bound(Proof& proof, const Shortlist& shortlist, const Deadline& deadline, const Deadline& to_close);
inline void tree_bound(Proof& proof, const Shortlist& shortlist, const Deadline& deadline) {
  tree_bound(proof, shortlist, deadline, deadline);
}

/// Whether the matrix is so large that `best` begins with the row split and the spectral split.
bool takes_splits(const DataMatrix& a);

/// Refuses a bound, asked for by name, whose matrices would not fit in the memory.
void check_bound_fits(const DataMatrix& a, Bound bound, Eigensolver& eigensolver);

/// Runs the bound that the options name, or for `best` whichever pay. Returns why it stopped, if a gap is left.
OpenGap prove(Proof& proof, const Deadline& deadline);

/// Offers the proof the default search's answer.
void try_default_search(Proof& proof);

/// Searches for the best k-sparse component of `a`, starting also from `known`, and bounds it.
Proof search_and_prove(const DataMatrix& a, const Run& run, Index k, const SparseVector& known,
                       const Deadline& deadline, double goal = kOptimalityGap / 2);

}  // namespace spca
