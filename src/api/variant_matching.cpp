#include "api/variant_matching.hpp"

#include <algorithm>
#include <tuple>

#include "io/chromosome.hpp"
#include "io/name_join.hpp"

namespace spca {
namespace {

struct ListedVariant {
  std::string id;
  std::string chromosome;
  std::string counted;
  std::string other;
  Index position = 0;
  Index index = 0;
  bool is_used = false;

  /// The same whichever allele is counted.
  auto site() const { return std::tie(chromosome, position, std::min(counted, other), std::max(counted, other)); }
  void fields(auto& visit) { visit(id, chromosome, counted, other, position, index, is_used); }
};
using ListedVariants = std::vector<ListedVariant>;

struct VariantPair {
  Index variable;
  Index place;
  Index is_flipped;
};

/// Sends each variant to the rank that its id picks, and returns this rank's, in order of id and site.
ListedVariants shared_by_id(const Communicator& comm, const Names& ids, const Variants& variants, Index first,
                            const Indices& used) {
  PackedExchange<ListedVariant> exchange(comm);
  for (Index i = 0; i < std::ssize(ids); ++i) {
    exchange.send_by_hash(ids[i], {ids[i], canonical_chromosome(variants.chromosomes[i]),
                                   lower_case(variants.counted_alleles[i]), lower_case(variants.other_alleles[i]),
                                   variants.positions[i], first + i, std::ranges::binary_search(used, i)});
  }
  ListedVariants share = exchange.receive();
  std::ranges::stable_sort(share, [](const ListedVariant& a, const ListedVariant& b) {
    return a.id != b.id ? a.id < b.id : a.site() < b.site();
  });
  return share;
}

/// Whether `given` counts the other allele; nothing if its alleles are others.
std::optional<bool> is_flipped(const ListedVariant& fitted, const ListedVariant& given) {
  // Where nobody carries an allele, plink 1 writes it as 0, and a VCF as a dot.
  const auto fits = [](const std::string& own, const std::string& wanted) {
    return own == wanted || own == "0" || own == ".";
  };
  const auto is_pair = [&](const std::string& counted, const std::string& other) {
    return fits(given.counted, counted) && fits(given.other, other) &&
           (given.counted == counted || given.other == other);
  };
  if (is_pair(fitted.counted, fitted.other)) return false;
  if (is_pair(fitted.other, fitted.counted)) return true;
  return std::nullopt;
}

}  // namespace

VariantPairing pair_variants(const Result& result, const Partition& stored, const Indices& used, const Dataset& data) {
  const Communicator& comm = data.comm;
  const ListedVariants fitted = shared_by_id(comm, result.variable_names, result.variants, stored.first(), used);
  const ListedVariants given = shared_by_id(comm, data.variable_names, *data.variants, data.partition.first(), {});

  VariantPairing pairing{Indices(stored.count(), -1), {}};
  std::vector<std::vector<VariantPair>> pairs(comm.size());
  for (auto first = fitted.begin(), last = first; first != fitted.end(); first = last) {
    last = std::ranges::upper_bound(first, fitted.end(), first->id, {}, &ListedVariant::id);
    auto next = std::ranges::lower_bound(given, first->id, {}, &ListedVariant::id);
    const auto end = std::ranges::upper_bound(next, given.end(), first->id, {}, &ListedVariant::id);
    const bool is_absent = next == end;
    const bool is_unique = last - first == 1 && end - next == 1;
    for (const ListedVariant& variant : std::span(first, last)) {
      while (!is_unique && next != end && next->site() < variant.site()) ++next;
      const bool has_partner = is_unique || (next != end && next->site() == variant.site());
      if (const std::optional<bool> flips = has_partner ? is_flipped(variant, *next) : std::nullopt) {
        pairs[stored.owner(variant.index)].push_back({next->index, variant.index, *flips ? 1 : 0});
        ++next;
        continue;
      }
      ++(is_absent ? pairing.absent : pairing.other_alleles);
      pairing.used_unmatched += variant.is_used ? 1 : 0;
    }
  }
  for (const VariantPair& pair : comm.alltoallv(pairs)) {
    const Index own = pair.place - stored.first();
    pairing.targets[own] = pair.variable;
    if (pair.is_flipped != 0) pairing.flipped.push_back(own);
  }
  std::ranges::sort(pairing.flipped);
  pairing.all_flipped = comm.allreduce_sum(std::ssize(pairing.flipped));
  pairing.used = comm.allreduce_sum(std::ssize(used));
  for (Index* count : {&pairing.absent, &pairing.other_alleles, &pairing.used_unmatched})
    *count = comm.allreduce_sum(*count);
  return pairing;
}

}  // namespace spca
