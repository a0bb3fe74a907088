#include "api/cleaned.hpp"

#include <array>
#include <cmath>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "io/origin.hpp"
#include "recipe/cleaning.hpp"
#include "recipe/filling.hpp"
#include "recipe/survey.hpp"

namespace spca {
namespace {

/// Those without names go by their indices from here on.
Dataset with_only_samples(Dataset data, const Indices& kept) {
  data.comm.agree([&] {
    data.sample_names = SampleNames(column_of(kept, [&](Index i) { return data.sample_name(i); }));
    data.storage = data.storage->with_rows(kept);
  });
  Origin origin = origin_of(data);
  if (!origin.families.empty()) origin.families = select(origin.families, kept);
  if (origin.sample_annotation) {
    origin.sample_annotation = [of_all = origin.sample_annotation, kept](const std::string& name) {
      const Annotation all = of_all(name);
      return Annotation{select(all.values, kept), all.is_categorical};
    };
  }
  set_origin(data, std::move(origin));
  return data;
}

Dataset without_sparse_samples(Dataset data, double most, Names& warnings) {
  const Indices sparse = samples_with_gaps(data, most);
  if (sparse.empty()) return data;
  if (std::ssize(sparse) == data.samples()) refuse("no sample passes; raise `max_missing_per_sample`");
  warnings.push_back(fmt::format("{} of the {} samples lack more than {:g}% of the variables, and are left out: {}",
                                 sparse.size(), data.samples(), 100 * most,
                                 first_few(column_of(sparse, [&](Index i) { return data.sample_name(i); }), 5)));
  Indices kept;
  std::ranges::set_difference(index_range(data.samples()), sparse, std::back_inserter(kept));
  return with_only_samples(std::move(data), kept);
}

/// What the values of data in storage are like.
struct ValueCensus {
  static constexpr std::array<double, 6> kSought{0, 1, 2, 9, -1, -9};
  /// Measured amounts lie far from 0, and counts do not.
  static constexpr double kLeastAmount = 100;

  explicit ValueCensus(const Dataset& data) {
    for (Index j = 0; j < data.partition.count(); ++j) {
      const Vector values = data.storage->stored(j).values;
      counts[0] += data.samples() - std::ssize(values);
      for (const double value : values) {
        if (std::isnan(value)) continue;
        const std::size_t kind = std::ranges::find(kSought, value) - kSought.begin();
        ++counts[kind + (value >= kLeastAmount ? 1 : 0)];
      }
    }
    data.comm.allreduce_sum(counts);
    for (const Index count : counts) present += count;
  }

  Index count_of(double value) const { return counts[std::ranges::find(kSought, value) - kSought.begin()]; }

  Indices counts = Indices(kSought.size() + 2);  ///< Then come the other small values, and last the amounts.
  Index present = 0;
};

}  // namespace

Indices samples_with_gaps(const Dataset& data, double most) {
  const Vector gaps = gaps_by_sample(data, index_range(data.partition.count()));
  Indices samples = index_range(data.samples());
  std::erase_if(samples,
                [&](Index i) { return gaps[i] / static_cast<double>(data.variables()) <= most + kRoundingOfShares; });
  return samples;
}

std::shared_ptr<const Dataset> cleaned(const Dataset& data, const Preprocessing& preprocessing, Names& warnings) {
  if (!cleans(preprocessing)) return {std::shared_ptr<const Dataset>(), &data};
  Dataset copy = *in_storage(data);
  const ProfiledStage stage("recipe");
  copy = without_codes(std::move(copy), preprocessing.missing_values);
  if (preprocessing.max_missing_per_sample)
    copy = without_sparse_samples(std::move(copy), *preprocessing.max_missing_per_sample, warnings);
  return std::make_shared<const Dataset>(preprocessing.log2 ? with_binary_logarithms(copy) : std::move(copy));
}

std::optional<Recipe> fill_gaps(std::shared_ptr<const Dataset>& data, const Preprocessing& preprocessing,
                                const Design& design, Names& warnings) {
  if (!has_fitted_fill(preprocessing)) return std::nullopt;
  const ProfiledStage stage("recipe");
  Recipe fill = fit_fill(*data, resolved(preprocessing), design.weights());
  data = std::make_shared<const Dataset>(
      with_gaps_filled(*data, fill, prior_of_patterns(data->comm, fill), design.weights(), warnings));
  return fill;
}

void doubt_missing_codes(Dataset& data) {
  // A table that is left in its file is read once more for this, if that takes only a moment.
  constexpr double kMostValues = 2e6;
  const bool is_small = static_cast<double>(data.samples()) * static_cast<double>(data.variables()) <= kMostValues;
  if ((data.format != "delimited text" && data.format != "Excel") || (!data.storage && !is_small)) return;
  const ValueCensus census(*in_storage(data));
  const Index zeros = census.count_of(0);
  const Index amounts = census.counts.back();
  if (amounts > 0 && zeros + amounts == census.present && 20 * zeros >= census.present) {
    data.warnings.push_back(fmt::format(
        "{:.0f}% of the values are 0, and all the others are at least {}; if 0 means that nothing was measured, fit "
        "with `missing_values=0`",
        100.0 * static_cast<double>(zeros) / static_cast<double>(census.present), ValueCensus::kLeastAmount));
  }
  const Index calls = zeros + census.count_of(1) + census.count_of(2);
  for (const double code : {9, -1, -9}) {
    const Index count = census.count_of(code);
    // Genotypes may also be coded as −1, 0 and 1.
    if (count == 0 || calls + count < census.present || (code == -1 && census.count_of(2) == 0) || count > calls)
      continue;
    data.warnings.push_back(
        fmt::format("the values are 0, 1 and 2, as genotypes are, but for {0} that are {1}; if that means a missing "
                    "call, fit with `missing_values={1}` and `missing=mean`",
                    count, code));
  }
}

}  // namespace spca
