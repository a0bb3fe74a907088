#include "storage/footprint.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/checks.hpp"
#include "core/memory.hpp"
#include "core/thresholds.hpp"

namespace spca {
namespace {

/// A name, the centre, scale and norms, and their copies under deflation.
constexpr double kPerVariable = 200;
/// A sparse entry on its way in, and in its place.
constexpr double kPerEntry = 32;

/// What the default search needs on every rank. The figures round up measured peaks; test_memory.py holds them.
double bytes_on_each_rank(Index samples, Index variables, double stored_values, bool is_dense = false) {
  const auto p = static_cast<double>(samples);
  const auto n = static_cast<double>(variables);
  // reduce_if_tall takes dense values by blocks of rows and others by a few whole columns, and factors their Gram
  // matrix in four copies.
  if (variables <= thresholds().known_gram && stored_values >= 2 * n * n)
    return (is_dense ? 100 : 350) * p + 32 * n * n;
  // A step holds five or six vectors for each start: all 64 where passes are cheap, and otherwise half of them.
  return (variables <= 2000 ? 3000 : 1800) * p;
}

}  // namespace

Footprint Footprint::dense(Index samples, Index variables, Index element_bytes) {
  // Wider values may get an 8-bit copy.
  const double per_value = static_cast<double>(element_bytes) + (element_bytes >= 4 ? 1 : 0);
  return {static_cast<double>(variables) * (static_cast<double>(samples) * per_value + kPerVariable),
          bytes_on_each_rank(samples, variables, static_cast<double>(samples) * static_cast<double>(variables), true)};
}

Footprint Footprint::sparse(Index samples, Index variables, Index entries) {
  return {kPerVariable * static_cast<double>(variables) + kPerEntry * static_cast<double>(entries),
          bytes_on_each_rank(samples, variables, static_cast<double>(entries))};
}

Footprint Footprint::genotypes(Index samples, Index variables) {
  // Its chromosome, position and alleles, in the data and in the result.
  constexpr double kPerVariant = 250;
  const auto p = static_cast<double>(samples);
  const auto n = static_cast<double>(variables);
  return {n * (p / 4 + kPerVariable + kPerVariant), bytes_on_each_rank(samples, variables, p * n)};
}

ColumnForm column_form(Index samples, Index variables, Index nonzeros, bool is_counts) {
  constexpr Index kMostCodedVariables = 65536;
  if (3 * static_cast<double>(nonzeros) > static_cast<double>(samples) * static_cast<double>(variables))
    return ColumnForm::dense;
  return is_counts && variables <= kMostCodedVariables ? ColumnForm::coded : ColumnForm::sparse;
}

Footprint Footprint::of(ColumnForm form, Index samples, Index variables, Index entries) {
  // A code, and its share of the tables of values.
  constexpr double kPerCode = 4;
  if (form == ColumnForm::dense) return dense(samples, variables, sizeof(double));
  Footprint footprint = sparse(samples, variables, entries);
  if (form == ColumnForm::coded) footprint.shared -= (kPerEntry - kPerCode) * static_cast<double>(entries);
  return footprint;
}

Footprint Footprint::tall(Index variables, Index kept) {
  // The square matrices are Σ, its factor, and two on the way to them.
  return {0, kPerVariable * static_cast<double>(variables) + 32 * square(static_cast<double>(kept))};
}

double bytes_of_names(std::span<const std::string> names) {
  constexpr std::size_t kHeldInPlace = 15;
  double bytes = 0;
  for (const std::string& name : names) {
    const std::size_t allocated = name.capacity() > kHeldInPlace ? (name.capacity() + 24) / 16 * 16 : 0;
    bytes += static_cast<double>(sizeof(std::string) + allocated);
  }
  return bytes;
}

void require_room(const Communicator& comm, Index samples, Index variables, const Footprint& footprint) {
  constexpr Index kMost = std::numeric_limits<std::int32_t>::max();
  if (samples < 1 || variables < 1)
    refuse("the matrix is empty: it has {} samples and {} variables", samples, variables);
  const int on_node = comm.ranks_on_node();
  comm.agree([&] {
    const double node_memory = std::min(available_node_memory(), on_node * process_memory_limit());
    const double for_matrix = node_memory - on_node * footprint.per_rank;
    if (footprint.shared / comm.size() * on_node <= for_matrix && samples <= kMost && variables / comm.size() < kMost)
      return;
    const std::string problem =
        fmt::format("a {} x {} matrix needs {:.3g} GB, and a node here has {:.3g} GB free", samples, variables,
                    (footprint.shared + footprint.per_rank) / 1e9, node_memory / 1e9);
    if (for_matrix <= 0 || samples > kMost) {
      refuse(
          "{}; every rank needs {:.3g} GB for a matrix of this shape, so use fewer ranks on larger nodes, or see "
          "`samples_in`",
          problem, footprint.per_rank / 1e9);
    }
    refuse("{}; {:.0f} such nodes would do", problem, std::max(2.0, std::ceil(footprint.shared / for_matrix)));
  });
}

}  // namespace spca
