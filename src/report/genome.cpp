#include "report/genome.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/axis.hpp"
#include "io/chromosome.hpp"
#include "io/text/line_reader.hpp"
#include "report/svg.hpp"

namespace spca::html {
namespace {

/// Numbers first, then X, Y, XY and MT, and then any others.
std::pair<Index, Index> chromosome_order(const std::string& name) {
  const std::string plain = canonical_chromosome(name);
  if (const std::optional<Index> number = parse_whole(plain)) return {0, *number};
  const Names lettered{"x", "y", "xy", "mt"};
  return {1, std::ranges::find(lettered, plain) - lettered.begin()};
}

std::string chromosome_label(const std::string& name) {
  return shortened(lower_case(name).starts_with("chr") ? name.substr(3) : name, 12);
}

}  // namespace

std::optional<Genome> Genome::of(const StoredResult& result) {
  if (!result.has_variants()) return std::nullopt;
  Genome genome;
  std::vector<Chromosome> by_order;
  for (Index first = 0; first < result.variables(); first += kNamesPerRead) {
    const Variants block = result.variants(first, std::min(kNamesPerRead, result.variables() - first));
    for (Index i = 0; i < std::ssize(block.positions); ++i) {
      const std::string& name = block.chromosomes[i];
      const auto position = static_cast<double>(block.positions[i]);
      const auto index = static_cast<double>(first + i);
      const auto [entry, is_new] = genome.by_name_.try_emplace(canonical_chromosome(name), by_order.size());
      if (is_new) {
        genome.chromosomes_.push_back({name, position, position});
        by_order.push_back({name, index, index});
      }
      Chromosome& chromosome = genome.chromosomes_[entry->second];
      chromosome.low = std::min(chromosome.low, position);
      chromosome.high = std::max(chromosome.high, position);
      by_order[entry->second].high = index;
    }
  }
  genome.has_positions_ = std::ranges::any_of(genome.chromosomes_, [](const Chromosome& c) { return c.high > c.low; });
  if (!genome.has_positions_) genome.chromosomes_ = std::move(by_order);
  genome.lay_out();
  return genome;
}

void Genome::lay_out() {
  std::ranges::stable_sort(chromosomes_, {}, [](const Chromosome& c) { return chromosome_order(c.name); });
  double total = 0;
  for (const Chromosome& chromosome : chromosomes_) total += chromosome.high - chromosome.low + 1;
  // A short one, such as MT, still has room for its label, unless there are very many.
  const double least = total / std::max(50.0, 2 * static_cast<double>(chromosomes_.size()));
  double end = 0;
  for (Chromosome& chromosome : chromosomes_) {
    chromosome.start = end;
    chromosome.end = end += std::max(chromosome.high - chromosome.low + 1, least);
  }
  for (std::size_t c = 0; c < chromosomes_.size(); ++c) {
    chromosomes_[c].start /= end;
    chromosomes_[c].end /= end;
    by_name_[canonical_chromosome(chromosomes_[c].name)] = c;
  }
}

double Genome::place(const std::string& chromosome, Index position, Index variable) const {
  const Chromosome& on = chromosomes_[by_name_.at(canonical_chromosome(chromosome))];
  const double offset = static_cast<double>(has_positions_ ? position : variable) - on.low;
  return on.start + (on.end - on.start) * (offset + 0.5) / (on.high - on.low + 1);
}

std::string Genome::figure(const StoredResult& result, Index component) const {
  constexpr Index kStems = 400;
  constexpr double kStemWidth = 3;
  constexpr double kMargin = 56;
  constexpr double kReach = 52;
  constexpr double kAxis = kReach + 10;
  const auto across = [](double share) { return kMargin + share * kStems * kStemWidth; };

  const SparseVector loading = result.loading(component, 0, result.variables());
  const Variants variants = result.variants(loading.indices);
  Vector highest(kStems);
  Vector lowest(kStems);
  double largest = 0;
  for (Index i = 0; i < loading.size(); ++i) {
    const double share = place(variants.chromosomes[i], variants.positions[i], loading.indices[i]);
    const Index stem = std::min(static_cast<Index>(share * kStems), kStems - 1);
    highest[stem] = std::max(highest[stem], loading.values[i]);
    lowest[stem] = std::min(lowest[stem], loading.values[i]);
    largest = std::max(largest, std::abs(loading.values[i]));
  }

  Drawing drawing(across(1) + 12, 2 * kAxis + 18);
  bool is_shaded = false;
  double labelled_to = 0;
  for (const Chromosome& chromosome : chromosomes_) {
    const double left = across(chromosome.start);
    const double right = across(chromosome.end);
    if (right - left < 2 * kStemWidth) continue;
    if ((is_shaded = !is_shaded)) drawing.box({left, 4}, {right, 2 * kAxis - 4}, "#f0f0f0");
    const std::string label = chromosome_label(chromosome.name);
    const double half_width = 4 * static_cast<double>(label.size());
    if ((left + right) / 2 - half_width < labelled_to) continue;
    drawing.text({(left + right) / 2, 2 * kAxis + 6}, label, "middle", shortened(chromosome.name, 100));
    labelled_to = (left + right) / 2 + half_width + 1;
  }
  drawing.line({{across(0), kAxis}, {across(1), kAxis}}, "#555");
  drawing.text({kMargin - 6, kAxis - kReach}, fmt::format("{:.3f}", largest), "end");
  drawing.text({kMargin - 6, kAxis}, "0", "end");
  drawing.text({kMargin - 6, kAxis + kReach}, fmt::format("−{:.3f}", largest), "end");
  for (Index stem = 0; stem < kStems; ++stem) {
    const double left = kMargin + static_cast<double>(stem) * kStemWidth;
    for (const double value : {highest[stem], lowest[stem]}) {
      if (value != 0)
        drawing.box({left + 0.5, kAxis}, {left + 2.5, kAxis - kReach * value / largest}, value > 0 ? kBlue : kOrange);
    }
  }
  return drawing.svg("genome", fmt::format("The loadings of component {} along the genome", component + 1));
}

}  // namespace spca::html
