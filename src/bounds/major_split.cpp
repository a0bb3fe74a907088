// The row split on the major variables alone. A support explains at most what its major variables do, and the
// variances of the others. So a minor variable's term is its variance, and none of its entries of Σ is needed.
#include <cmath>

#include "bounds/bounds.hpp"
#include "bounds/parts/row_limit.hpp"
#include "bounds/shared_work.hpp"
#include "core/thresholds.hpp"
#include "parallel/top_k.hpp"

namespace spca {

bool has_dear_rows(const DataMatrix& a) {
  const auto rows = static_cast<double>(std::min(a.live_variables(), thresholds().known_gram));
  return rows * static_cast<double>(a.variables()) * a.gram_operator().flops_per_entry(a) >=
         static_cast<double>(thresholds().dear_rows);
}

// Minor variables that vary as much as the incumbent's add on average would leave a gap of about a quarter.
bool prepare_major_split(const Proof& proof, const Deadline& deadline) {
  return proof.shared().majors.prepare(natural_term(proof), proof.to_beat() / static_cast<double>(proof.k()),
                                       proof.task().eigensolver, deadline);
}

bool major_split_bound(Proof& proof, const Deadline& deadline) {
  const Deadline for_gram = deadline.share(0.5);
  const bool is_prepared = prepare_major_split(proof, for_gram);
  if (for_gram.fell_short()) deadline.mark_short();
  if (!is_prepared) return false;
  const DataMatrix& a = proof.matrix();
  Shortlist shortlist{proof.shared().majors.restricted(a), {.squares = Vector(a.partition().count())}};
  const DataMatrix& majors = shortlist.candidates;
  if (majors.live_variables() == 0) return false;
  Vector variances = own_variances(a);
  Vector row;
  const Indices own = majors.own_live();
  majors.gram_operator().for_each_column(majors, a.comm().allgatherv(own), own, [&](Index variable, Values entries) {
    row.assign(entries.begin(), entries.end());
    shortlist.rows.squares[variable - a.partition().first()] = sum_of_largest_squares(row, proof.k()) * (1 + 5e-10);
    variances[variable - a.partition().first()] = 0;
  });
  std::ranges::sort(variances, std::greater<>());
  variances.resize(proof.k());
  a.comm().allreduce_largest(variances, proof.k());
  shortlist.minor_variances = std::move(variances);
  row_split_bound(proof, shortlist, deadline);
  return true;
}

}  // namespace spca
