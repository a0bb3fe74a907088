#include "api/variant_matching.hpp"

#include <algorithm>
#include <tuple>

#include "io/chromosome.hpp"
#include "io/name_join.hpp"

namespace spca {
namespace {

struct ListedVariant {
  std::string key;  ///< Its id, or its place.
  std::string chromosome;
  std::string counted;
  std::string other;
  Index position = 0;
  Index index = 0;
  bool has_id = true;  ///< One that is made of its position is none, since every tool spells that in its own way.

  /// The same whichever allele is counted.
  auto site() const { return std::tie(chromosome, position, std::min(counted, other), std::max(counted, other)); }

  void fields(auto& visit) { visit(key, chromosome, counted, other, position, index, has_id); }
};
using ListedVariants = std::vector<ListedVariant>;

/// Without the stand-in for any other allele, which gVCF files list beside the real ones.
std::string plain_alleles(const std::string& listed) {
  std::string alleles = lower_case(listed);
  for (const std::string_view any : {"<non_ref>", "<*>"}) {
    if (alleles.ends_with(any))
      alleles = alleles.size() == any.size() ? "." : alleles.substr(0, alleles.size() - any.size() - 1);
  }
  return alleles;
}

/// One side's variants on this rank, and what has been found for each.
struct Side {
  /// Sends each that has no partner to the rank that its key picks, and returns this rank's, in order of key and site.
  ListedVariants shared(const Communicator& comm, bool by_place) const {
    PackedExchange<ListedVariant> exchange(comm);
    for (Index i = 0; i < partition.count(); ++i) {
      const Index position = variants.positions[i];
      if (partners[i] >= 0 || (by_place && position == 0)) continue;
      const std::string chromosome =
          by_place ? human_chromosome(variants.chromosomes[i]) : canonical_chromosome(variants.chromosomes[i]);
      const std::string key = by_place ? chromosome + ':' + std::to_string(position) : ids[i];
      exchange.send_by_hash(
          key, {key, chromosome, plain_alleles(variants.counted_alleles[i]), plain_alleles(variants.other_alleles[i]),
                position, partition.first() + i, !by_place || has_id(i)});
    }
    ListedVariants share = exchange.receive();
    std::ranges::stable_sort(share, [](const ListedVariant& a, const ListedVariant& b) {
      return a.key != b.key ? a.key < b.key : a.site() < b.site();
    });
    return share;
  }

  bool has_id(Index i) const {
    const std::size_t place = ids[i].find(std::to_string(variants.positions[i]), ids[i].find_first_of(":_"));
    return place == std::string::npos || (ids[i][place - 1] != ':' && ids[i][place - 1] != '_');
  }

  const Names& ids;
  const Variants& variants;
  const Partition& partition;
  Indices partners = Indices(partition.count(), -1);
};

/// For the owner of a variant. Without a partner, the other side has its key with other alleles.
struct Finding {
  Index variant;
  Index partner;
  Index is_flipped;
};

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

/// Sets the partners of both sides, and returns what was found for this rank's fitted variants.
std::vector<Finding> pair_sides(const Communicator& comm, Side& of_result, Side& of_data, bool by_place) {
  const ListedVariants fitted = of_result.shared(comm, by_place);
  const ListedVariants given = of_data.shared(comm, by_place);
  std::vector<std::vector<Finding>> to_result(comm.size());
  std::vector<std::vector<Finding>> to_data(comm.size());
  for (auto first = fitted.begin(), last = first; first != fitted.end(); first = last) {
    last = std::ranges::upper_bound(first, fitted.end(), first->key, {}, &ListedVariant::key);
    auto next = std::ranges::lower_bound(given, first->key, {}, &ListedVariant::key);
    const auto end = std::ranges::upper_bound(next, given.end(), first->key, {}, &ListedVariant::key);
    if (next == end) continue;
    const bool is_unique = last - first == 1 && end - next == 1;
    for (const ListedVariant& variant : std::span(first, last)) {
      while (!is_unique && next != end && next->site() < variant.site()) ++next;
      const bool has_partner = is_unique || (next != end && next->site() == variant.site());
      if (by_place && variant.has_id && (!has_partner || next->has_id)) continue;
      std::optional<bool> flips = has_partner ? is_flipped(variant, *next) : std::nullopt;
      // With its alleles swapped, an insertion at a place is a deletion there, which is another variant.
      if (by_place && flips == true && variant.counted.size() != variant.other.size()) flips.reset();
      to_result[of_result.partition.owner(variant.index)].push_back(
          {variant.index, flips ? next->index : -1, flips == true ? 1 : 0});
      if (!flips) continue;
      to_data[of_data.partition.owner(next->index)].push_back({next->index, variant.index, 0});
      ++next;
    }
  }
  for (const Finding& found : comm.alltoallv(to_data))
    of_data.partners[found.variant - of_data.partition.first()] = found.partner;
  std::vector<Finding> findings = comm.alltoallv(to_result);
  for (Finding& found : findings) of_result.partners[found.variant -= of_result.partition.first()] = found.partner;
  return findings;
}

}  // namespace

VariantPairing pair_variants(const Result& result, const Partition& stored, const Indices& used, const Dataset& data) {
  const Communicator& comm = data.comm;
  Side fitted{result.variable_names, result.variants, stored};
  Side given{data.variable_names, *data.variants, data.partition};
  VariantPairing pairing;
  std::vector<bool> is_met(stored.count());
  for (const bool by_place : {false, true}) {
    if (by_place && !comm.allreduce_or(std::ranges::count(fitted.partners, -1) > 0)) break;
    for (const Finding& found : pair_sides(comm, fitted, given, by_place)) {
      is_met[found.variant] = true;
      if (found.is_flipped != 0) pairing.flipped.push_back(found.variant);
    }
  }
  std::ranges::sort(pairing.flipped);
  pairing.targets = std::move(fitted.partners);
  pairing.all_flipped = comm.allreduce_sum(std::ssize(pairing.flipped));
  pairing.absent = comm.allreduce_sum(Index{std::ranges::count(is_met, false)});
  pairing.other_alleles = comm.allreduce_sum(Index{std::ranges::count(pairing.targets, -1)}) - pairing.absent;
  pairing.used = comm.allreduce_sum(std::ssize(used));
  pairing.used_unmatched = comm.allreduce_sum(Index{std::ranges::count(select(pairing.targets, used), -1)});
  return pairing;
}

}  // namespace spca
