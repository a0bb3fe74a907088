#include "io/results/stored_variants.hpp"

#include "core/checks.hpp"

namespace spca {

void write_variants(const Communicator& comm, OutputFile& file, const Variants& own) {
  if (!comm.allreduce_or(!own.positions.empty())) return;
  file.put_joined("chromosome", own.chromosomes);
  file.put_joined("position", own.positions);
  file.put_joined("counted_allele", own.counted_alleles);
  file.put_joined("other_allele", own.other_alleles);
}

bool has_variants(const StoredResult& stored) { return stored.root().has("counted_allele"); }

Variants read_variants(const StoredResult& stored, Index first, Index count) {
  const auto list = [&](const char* name) {
    h5::Node node = stored.root()[name];
    if (node.shape() != Indices{stored.variables()}) refuse("{} does not match the loadings", node.place());
    return node;
  };
  if (count == 0) return {};
  return {list("chromosome").read_names(first, count), list("position").read_indices({{first}, {count}}),
          list("counted_allele").read_names(first, count), list("other_allele").read_names(first, count)};
}

Variants read_variants(const StoredResult& stored, IndexSpan variables) {
  constexpr Index kVariantsAtOnce = 1024;
  Variants found;
  for (auto next = variables.begin(); next != variables.end();) {
    const Index first = *next;
    const auto end = std::ranges::lower_bound(variables, first + kVariantsAtOnce);
    const Variants block = read_variants(stored, first, *(end - 1) + 1 - first);
    for (; next != end; ++next) {
      found.chromosomes.push_back(block.chromosomes[*next - first]);
      found.positions.push_back(block.positions[*next - first]);
      found.counted_alleles.push_back(block.counted_alleles[*next - first]);
      found.other_alleles.push_back(block.other_alleles[*next - first]);
    }
  }
  return found;
}

}  // namespace spca
