#include "io/results/stored_claim.hpp"

#include "core/checks.hpp"

namespace spca {
namespace {

constexpr std::array<std::string_view, 3> kClaimSizes{"asked", "returned", "unlimited"};
constexpr auto kClaimFlags =
    std::to_array<std::pair<const char*, bool Claim::*>>({{"groups", &Claim::counts_groups},
                                                          {"required", &Claim::has_required},
                                                          {"nonnegative", &Claim::is_wider_than_fit},
                                                          {"excluded", &Claim::has_excluded}});

/// A file of settings may have required variables too.
Claim inferred_claim(const StoredResult& stored) {
  const std::string command = stored.root().text_attribute("command");
  const auto mentions = [&](const std::string& option) {
    return command.find("--" + option) != std::string::npos || command.find(option + "=") != std::string::npos;
  };
  Claim claim{.counts_groups = stored.root().has("groups"),
              .has_required = mentions("require") || mentions("config"),
              .is_wider_than_fit = mentions("nonnegative")};
  const Vector asked = stored.figures("requested_cardinality");
  const Vector returned = stored.required_figures("cardinality");
  const std::vector<std::vector<ChosenGroup>> groups = stored.chosen_groups();
  if (asked.empty() && !claim.counts_groups) claim.size = Claim::Size::returned;
  for (Index j = 0; j < stored.rows(); ++j) {
    const double size = std::clamp(std::max(asked.empty() ? 0 : asked[j], returned[j]), 1.0, 0x1p53);
    claim.sizes.push_back(claim.counts_groups ? std::ssize(groups[j]) : static_cast<Index>(size));
  }
  return claim;
}

}  // namespace

void write_claim(h5::Writer& writer, const Claim& claim) {
  if (claim.sizes.empty()) return;
  std::string words(kClaimSizes.at(static_cast<std::size_t>(claim.size)));
  for (const auto& [word, flag] : kClaimFlags) words += claim.*flag ? std::string(" ") + word : "";
  writer.attribute("bound_scope", words);
  writer.put("bound_cardinality", claim.sizes);
}

Claim read_claim(const StoredResult& stored) {
  if (!stored.root().has("upper_bound")) return {};
  if (!stored.root().has("bound_cardinality")) return inferred_claim(stored);
  const std::string words = stored.root().text_attribute("bound_scope");
  const auto size = std::ranges::find_if(kClaimSizes, [&](std::string_view word) { return has_word(words, word); });
  Claim claim{stored.root()["bound_cardinality"].read_indices(), static_cast<Claim::Size>(size - kClaimSizes.begin())};
  if (size == kClaimSizes.end() || std::ssize(claim.sizes) != stored.rows())
    refuse("{} does not say what its bounds are about; fit again", stored.root().file());
  for (const auto& [word, flag] : kClaimFlags) claim.*flag = has_word(words, word);
  return claim;
}

}  // namespace spca
