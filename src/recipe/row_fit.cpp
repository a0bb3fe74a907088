#include "recipe/row_fit.hpp"

#include <bit>
#include <cmath>
#include <utility>

#include "recipe/value_check.hpp"

namespace spca {
namespace {

/// For each variable, sums over its values that are not 0. The last two are of the value that ranks it, less a shift.
enum Sum { kNonzeros, kRawSum, kSum, kSquares, kSums };

/// Weights that were summed in two orders differ by rounding, which must not make a constant variable vary.
double share_of(double part, double whole) { return std::abs(whole - part) <= 1e-13 * whole ? 1 : part / whole; }

class StreamSurvey final : public Survey {
 public:
  StreamSurvey(const Passes& passes, const Dataset& data, const Preprocessing& preprocessing, const Design& design)
      : Survey({}, Partition::even({}, passes.stream->variables()), design),
        passes_(passes),
        data_(data),
        preprocessing_(preprocessing),
        weights_(design.weights()),
        variables_(passes.stream->variables()),
        samples_(design.total_weight(passes.stream->samples())),
        fit_{{preprocessing, preprocessing.normalize.value_or(0)}} {}

  RowFit fit(bool is_tall) {
    if (preprocessing_.missing != Missing::error) raw();
    take_steps(preprocessing_);
    if (preprocessing_.clip && is_tall) fit_.unclipped = spreads_of(true);
    if (sums_.empty()) measure();
    fit_.selected = kept();
    fit_.steps.keep_only(kept(), variables_);
    fit_.nonzeros = select(fit_.nonzeros, kept());
    for (Index j = 0; j < variables_; ++j) fit_.raw_means.push_back(sums_[kSums * j + kRawSum] / samples_);
    return std::move(fit_);
  }

  const std::vector<RawVariable>& raw() override {
    if (raw_.empty()) find_fillers();
    return raw_;
  }

  Spreads spreads() override { return spreads_of(preprocessing_.rank_by == RankBy::variance); }

  std::vector<Spreads> spreads_by_batch() override {
    spreads();
    const Vector sizes = batch_sizes();
    Matrix sums(kSums * variables_, std::ssize(sizes));
    passes_.add_up("measuring the batches", sums.values(), [&](const Passes::Share& share, SampleRows& rows) {
      fit_.steps.fill(rows);
      add_rows(rows, [&](Index sample) {
        return std::pair(&share.sums[design_.batches[sample] * sums.rows()], design_.weight_of(sample));
      });
    });
    std::vector<Spreads> all;
    for (Index batch = 0; batch < sums.columns(); ++batch) {
      if (sizes[batch] >= 2) all.push_back(spreads_from(sums.column(batch), sizes[batch]));
    }
    return all;
  }

  Vector nonzeros() override {
    spreads();
    Vector counts;
    for (const Index j : kept()) {
      const bool is_filled = data_.filled_shares || (!fit_.steps.fillers.empty() && fit_.steps.fillers[j] != 0);
      counts.push_back(sums_[kSums * j + kNonzeros] - (is_filled ? raw_[j].missing_share * samples_ : 0));
    }
    return counts;
  }

 private:
  Spreads spreads_of(bool mapped) {
    mapped &= !fit_.steps.maps.empty();
    if (std::exchange(ranks_mapped_, mapped) != mapped || sums_.empty()) {
      // Values that are not normalised may have a mean that is large beside their spread.
      shifts_ = normalizes(preprocessing_) || mapped ? Vector() : first_values();
      measure();
    }
    return spreads_from(sums_, samples_);
  }

  Spreads spreads_from(Values sums, double samples) const {
    Vector means;
    Vector variances;
    for (const Index j : kept()) {
      const double* own = &sums[kSums * j];
      const double count = own[kNonzeros] > 0 ? own[kNonzeros] : 1;
      const double listed_mean = own[kSum] / count + (shifts_.empty() ? 0 : shifts_[j]);
      const double spread = own[kSquares] - square(own[kSum]) / count;
      // The zeros join as a second group.
      const double squares = (spread <= 1e-13 * own[kSquares] ? 0 : spread) +
                             square(listed_mean) * own[kNonzeros] * (1 - share_of(own[kNonzeros], samples));
      means.push_back(listed_mean * own[kNonzeros] / samples);
      variances.push_back(squares / (samples - 1));
    }
    return {std::move(means), std::move(variances)};
  }

  double weight_of(Index sample) const { return weights_.empty() ? 1 : weights_[sample]; }

  /// Each is summed about one of its values, which leaves a constant variable exactly constant.
  void find_fillers() {
    const Vector origins = first_values();
    Matrix sums(3, variables_);
    passes_.add_up("finding the means", sums.values(), [&](const Passes::Share& share, const SampleRows& rows) {
      for (Index i = 0; i < rows.count(); ++i) {
        const double weight = weight_of(rows.first + i);
        for (Index e = rows.starts[i]; e < rows.starts[i + 1]; ++e) {
          const Index j = rows.variables[e];
          const bool is_missing = std::isnan(rows.values[e]);
          share.sums[3 * j + (is_missing ? 0 : 1)] += weight;
          share.sums[3 * j + 2] += std::isfinite(rows.values[e]) ? weight * (rows.values[e] - origins[j]) : 0;
        }
      }
    });
    Vector fillers;
    double missing = 0;
    for (Index j = 0; j < variables_; ++j) {
      const double present = samples_ - sums(0, j);
      missing += sums(0, j);
      fillers.push_back(present > 0 ? origins[j] * share_of(sums(1, j), present) + sums(2, j) / present : 0);
      raw_.push_back({fillers[j], sums(0, j) / samples_});
    }
    if (data_.filled_shares) {
      const Vector shares = passes_.comm.allgatherv(*data_.filled_shares);
      for (Index j = 0; j < variables_; ++j) raw_[j].missing_share = shares[j];
    }
    // A sample that has no weight may have gaps too.
    if (missing > 0 || !weights_.empty()) fit_.steps.fillers = std::move(fillers);
  }

  /// For each variable, its largest value among the first samples; 0 if none is listed.
  Vector first_values() const {
    Vector values(variables_, -HUGE_VAL);
    passes_.visit_first(1, [&](const SampleRows& rows) {
      for (Index e = 0; e < rows.starts.back(); ++e) {
        if (std::isfinite(rows.values[e]))
          values[rows.variables[e]] = std::max(values[rows.variables[e]], rows.values[e]);
      }
    });
    passes_.comm.allreduce_max(values);
    std::ranges::replace(values, -HUGE_VAL, 0);
    return values;
  }

  double median_total() const {
    return remembered(passes_.journal, "median total", [&] {
      std::vector<std::vector<std::pair<double, double>>> by_thread(passes_.threads);
      passes_.run("finding the median total", [&](int thread, SampleRows& rows) {
        fit_.steps.fill(rows);
        for (Index i = 0; i < rows.count(); ++i) {
          const double total = quick_sum(rows.values.subspan(rows.starts[i], rows.starts[i + 1] - rows.starts[i]));
          if (total > 0 && std::isfinite(total)) by_thread[thread].emplace_back(total, weight_of(rows.first + i));
        }
      });
      auto& totals = by_thread[0];
      for (const auto& others : std::span(by_thread).subspan(1)) std::ranges::copy(others, std::back_inserter(totals));
      std::ranges::sort(totals);
      Vector sorted;
      Vector weight_before{0};
      for (const auto& [total, weight] : totals) {
        sorted.push_back(total);
        weight_before.push_back(weight_before.back() + weight);
      }
      const double half = passes_.comm.allreduce_sum(weight_before.back()) / 2;
      // With no such sample, the next pass finds the cause.
      if (half == 0) return 1.0;
      return ranked(sorted, weight_before, half * (1 - 1e-12)) / 2 +
             ranked(sorted, weight_before, half * (1 + 1e-12)) / 2;
    });
  }

  /// The least of all ranks' sorted positive values with more weight than `below` up to it, by bisection on the bits.
  double ranked(const Vector& sorted, const Vector& weight_before, double below) const {
    std::uint64_t low = 0;
    for (auto high = std::bit_cast<std::uint64_t>(HUGE_VAL); low < high;) {
      const std::uint64_t middle = low + (high - low) / 2;
      const Index at_most = std::ranges::upper_bound(sorted, std::bit_cast<double>(middle)) - sorted.begin();
      if (passes_.comm.allreduce_sum(weight_before[at_most]) > below) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return std::bit_cast<double>(low);
  }

  /// `place_of(sample)` gives the sums that it adds to, and its weight.
  template <class PlaceOf>
  void add_rows(const SampleRows& rows, PlaceOf&& place_of) const {
    const auto add_row = [&](Index i, auto ranked_value) {
      const auto [sums, weight] = place_of(rows.first + i);
      for (Index e = rows.starts[i], end = rows.starts[i + 1]; e < end; ++e) {
        const double raw = rows.values[e];
        if (raw == 0) continue;
        double* const own = sums + Index{kSums} * rows.variables[e];
        const double value = ranked_value(raw, e);
        own[kNonzeros] += weight;
        own[kRawSum] += weight * raw;
        own[kSum] += weight * value;
        own[kSquares] += weight * value * value;
      }
    };
    for (Index i = 0; i < rows.count(); ++i) {
      const Values row = rows.values.subspan(rows.starts[i], rows.starts[i + 1] - rows.starts[i]);
      const double factor = fit_.steps.factor_of(row);
      if (ranks_mapped_) {
        Vector mapped = to_vector(row);
        fit_.steps.map(mapped, factor);
        add_row(i, [&](double /*raw*/, Index entry) { return mapped[entry - rows.starts[i]]; });
      } else if (!shifts_.empty()) {
        add_row(i, [&](double raw, Index entry) { return raw - shifts_[rows.variables[entry]]; });
      } else {
        add_row(i, [=](double raw, Index /*entry*/) { return factor * raw; });
      }
    }
  }

  void measure() {
    if (preprocessing_.normalize_to_median) fit_.steps.total = median_total();
    sums_.assign(kSums * variables_ + ValueCheck::kKinds, 0);
    ValueCheck values(fit_.steps, std::span(sums_).last(ValueCheck::kKinds));
    if (std::ssize(kept()) < variables_) values.excuse_missing_but(kept(), variables_);
    values.expect_allele_counts(preprocessing_.maf || preprocessing_.scale_by == ScaleBy::allele_frequency);
    std::vector<ValueCheck> checks(passes_.threads, values);
    passes_.add_up("measuring the variables", sums_, [&](const Passes::Share& share, SampleRows& rows) {
      if (!checks[share.thread].check(rows, share.sums.last(ValueCheck::kKinds))) fit_.steps.fill(rows);
      add_rows(rows, [&](Index /*sample*/) { return std::pair(share.sums.data(), 1.0); });
    });
    for (const ValueCheck& of_thread : checks) values.take_places(of_thread);
    fit_.warnings = values.conclude(data_, preprocessing_.missing);
    fit_.is_counts = values.count(ValueCheck::kNoCount) == 0;
    fit_.has_extremes = values.count(ValueCheck::kExtreme) > 0;
    if (preprocessing_.counts && !fit_.is_counts) {
      fit_.warnings.push_back(fmt::format(
          "`counts` is for raw counts, and {} value(s) are negative or not whole; if the data is already normalised, "
          "leave it out, or name the raw counts with `dataset`",
          values.count(ValueCheck::kNoCount)));
    }
    fit_.nonzeros.clear();
    for (Index j = 0; j < variables_; ++j) fit_.nonzeros.push_back(static_cast<Index>(sums_[kSums * j + kNonzeros]));
    if (weights_.empty()) return;
    sums_.assign(kSums * variables_, 0);
    passes_.add_up("weighing the variables", sums_, [&](const Passes::Share& share, SampleRows& rows) {
      fit_.steps.fill(rows);
      add_rows(rows, [&](Index sample) { return std::pair(share.sums.data(), weights_[sample]); });
    });
  }

  const Passes& passes_;
  const Dataset& data_;
  const Preprocessing& preprocessing_;
  Values weights_;
  Index variables_;
  double samples_;  ///< The sum of their weights.
  bool ranks_mapped_ = false;
  std::vector<RawVariable> raw_;
  Vector shifts_;
  Vector sums_;
  RowFit fit_;
};

}  // namespace

RowFit fit_row_steps(const Passes& passes, const Dataset& data, const Preprocessing& preprocessing,
                     const Design& design, bool is_tall) {
  return StreamSurvey(passes, data, preprocessing, design).fit(is_tall);
}

}  // namespace spca
