#include "recipe/carriers.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "core/ties.hpp"

namespace spca {
namespace {

constexpr Index kMostCarriers = 10;
/// More than this share of the samples is a class, and no artefact.
constexpr double kLargestShareOfSamples = 0.05;
/// They hold this many times their part of the variance, which in any case is enough at 90% and too little under 50%.
constexpr double kLeastExcess = 50;

}  // namespace

/// The larger comes first.
bool Carriers::Sample::operator<(const Sample& other) const {
  return square != other.square ? square > other.square : index < other.index;
}

void Carriers::add(Index first, Values by_sample) {
  const Index count = std::ssize(largest_);
  for (Index i = 0; i < std::ssize(by_sample) / count; ++i) {
    const double weight = design_->weight_of(first + i);
    totals_.back() += weight;
    for (Index j = 0; j < count && weight > 0; ++j) {
      const Sample sample{square(by_sample[i * count + j]), first + i};
      totals_[j] += weight * sample.square;
      std::vector<Sample>& kept = largest_[j];
      if (std::ssize(kept) == kMostCarriers && !(sample < kept.back())) continue;
      kept.resize(std::min(std::ssize(kept), kMostCarriers - 1));
      kept.insert(std::upper_bound(kept.begin(), kept.end(), sample), sample);
    }
  }
}

std::pair<Indices, double> Carriers::carriers_among(std::vector<Sample> largest, double total) const {
  std::ranges::sort(largest, {}, &Sample::index);
  largest = select(largest, largest_positions(column_of(largest, &Sample::square), kMostCarriers));
  Indices samples;
  double held = 0;
  double share_of_samples = 0;
  bool carry = false;
  for (const Sample& sample : largest) {
    const double weight = design_->weight_of(sample.index);
    share_of_samples += weight / totals_.back();
    // Samples like those that suffice are named too.
    if (share_of_samples > kLargestShareOfSamples || (carry && sample.square < largest[0].square / 4)) break;
    samples.push_back(sample.index);
    held += total > 0 ? weight * sample.square / total : 0;
    carry |= held > std::clamp(kLeastExcess * share_of_samples, 0.5, 0.9);
  }
  return {carry ? samples : Indices(), held};
}

Names Carriers::conclude(const Communicator& comm) {
  constexpr Index kMostShown = 10;
  comm.allreduce_sum(totals_);
  std::vector<std::vector<Sample>> largest;
  for (std::vector<Sample>& own : largest_) largest.push_back(comm.allgatherv(std::exchange(own, {})));
  Names found;
  comm.agree_on_root([&] {
    for (std::size_t j = 0; j < largest.size(); ++j) {
      const auto [samples, held] = carriers_among(largest[j], totals_[j]);
      if (samples.empty()) continue;
      Names names;
      for (const Index sample : samples) names.push_back(names_.empty() ? std::to_string(sample) : names_[sample]);
      found.push_back(fmt::format("{:.0f}% of component {} lies in sample{} {}", std::floor(100 * held), j + 1,
                                  names.size() == 1 ? "" : "s", first_few(names, names.size())));
    }
  });
  comm.bcast(found);
  std::ranges::fill(totals_, 0);
  if (found.empty()) return {};
  return {fmt::format("a few samples carry {} component(s), which other samples will not show: {}; {}", found.size(),
                      first_few(found, kMostShown, "; "), remedy_)};
}

}  // namespace spca
