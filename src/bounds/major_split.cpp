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

// The split's terms come to somewhat under half of what the weakest variable of the incumbent adds, and to no more than
// half of what the average one does.
bool prepare_major_split(const Proof& proof, const Deadline& deadline) {
  double weakest = HUGE_VAL;
  for (const double weight : proof.incumbent().loading.values) weakest = std::min(weakest, square(weight));
  weakest = -proof.matrix().comm().allreduce_max(-weakest);
  return proof.shared().majors.prepare(0.4 * weakest * proof.to_beat(),
                                       0.5 * proof.to_beat() / static_cast<double>(proof.k()), deadline);
}

void major_split_bound(Proof& proof, const Deadline& deadline) {
  const Deadline for_gram = deadline.share(0.6);
  const bool is_prepared = prepare_major_split(proof, for_gram);
  if (for_gram.fell_short()) deadline.mark_short();
  if (!is_prepared) return;
  const DataMatrix& a = proof.matrix();
  Shortlist shortlist{proof.shared().majors.restricted(a), Vector(a.partition().count())};
  const DataMatrix& majors = shortlist.candidates;
  if (majors.live_variables() == 0) return;
  Vector variances = own_variances(a);
  Vector row;
  const Indices own = majors.own_live();
  majors.gram_operator().for_each_column(majors, a.comm().allgatherv(own), own, [&](Index variable, Values entries) {
    row.assign(entries.begin(), entries.end());
    shortlist.row_squares[variable - a.partition().first()] = sum_of_largest_squares(row, proof.k()) * (1 + 5e-10);
    variances[variable - a.partition().first()] = 0;
  });
  std::ranges::sort(variances, std::greater<>());
  variances.resize(proof.k());
  a.comm().allreduce_largest(variances, proof.k());
  shortlist.minor_variances = std::move(variances);
  row_split_bound(proof, shortlist, deadline);
}

}  // namespace spca
