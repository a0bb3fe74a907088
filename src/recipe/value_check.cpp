#include "recipe/value_check.hpp"

#include <cmath>
#include <tuple>

#include "core/checks.hpp"
#include "recipe/missing.hpp"

namespace spca {
namespace {

/// Whether all are whole, not negative, and of modest size. It does not branch, so that it runs as vectors.
bool are_counts(Values values) {
  constexpr double kRounder = 0x1p52;
  std::array<double, 4> faults{};
  std::array<double, 4> sums{};
  const auto add = [&](std::size_t part, double value) {
    faults[part] += std::abs((std::abs(value) + kRounder) - kRounder - value);
    sums[part] += value;
  };
  std::size_t i = 0;
  for (; i + 4 <= values.size(); i += 4) {
    for (std::size_t part = 0; part < 4; ++part) add(part, values[i + part]);
  }
  for (; i < values.size(); ++i) add(0, values[i]);
  return sum(faults) == 0 && sum(sums) < kRounder;
}

}  // namespace

void ValueCheck::excuse_missing_but(IndexSpan variables, Index count) {
  is_excused_.assign(count, true);
  for (const Index j : variables) is_excused_[j] = false;
}

bool ValueCheck::check(const SampleRows& rows) {
  if (!expects_allele_counts_ && are_counts(rows.values.first(rows.starts.back()))) return true;
  check_slowly(rows);
  return false;
}

void ValueCheck::note(Kind kind, Index sample, Index variable) {
  if (kind == kMissing && !is_excused_.empty() && is_excused_[variable]) return;
  if (++counts_[kind]; sample < first_[kind].sample) first_[kind] = {sample, variable};
}

void ValueCheck::check_slowly(const SampleRows& rows) {
  for (Index i = 0; i < rows.count(); ++i) {
    double total = 0;
    double least = 0;
    Index least_variable = 0;
    Index fractions = 0;
    for (Index e = rows.starts[i]; e < rows.starts[i + 1]; ++e) {
      double value = rows.values[e];
      const double size = std::abs(value);
      if (!(size < 1e100 && (size > 1e-100 || size == 0))) {
        note(std::isnan(value)   ? kMissing
             : std::isinf(value) ? kInfinite
                                 : kExtreme,
             rows.first + i, rows.variables[e]);
        if (std::isnan(value)) value = steps_.fillers.empty() ? 0 : steps_.fillers[rows.variables[e]];
      } else {
        fractions += (size + 0x1p52) - 0x1p52 != value ? 1 : 0;
      }
      if (expects_allele_counts_ && (value < 0 || value > 2)) note(kNoAlleleCount, rows.first + i, rows.variables[e]);
      total += value;
      if (value < least) std::tie(least, least_variable) = std::pair(value, rows.variables[e]);
    }
    counts_[kNoCount] += static_cast<double>(fractions);
    if (steps_.total > 0 && least < 0 && total <= 0) note(kWithoutTotal, rows.first + i, least_variable);
    const double factor = steps_.total > 0 && total > 0 ? steps_.total / total : 1;
    if (steps_.takes_logs && factor * least <= -1) note(kWithoutLog, rows.first + i, least_variable);
  }
}

Names ValueCheck::conclude(const Dataset& data, Missing policy) const {
  const Communicator& comm = data.comm;
  const auto where = [&](Kind kind) -> std::string {
    const Index sample = comm.allreduce_min(first_[kind].sample);
    // A resumed pass knows only the count.
    if (sample >= data.samples()) return "";
    const Indices variable{
        comm.allreduce_min(first_[kind].sample == sample ? first_[kind].variable : data.variables())};
    return fmt::format(", the first in sample {} of variable {}", data.sample_name(sample), data.names_of(variable)[0]);
  };
  if (count(kInfinite) > 0)
    refuse("{} value(s) are infinite{}; remove or replace such values", count(kInfinite), where(kInfinite));
  if (count(kMissing) > 0 && policy == Missing::error)
    refuse("{} value(s) are missing{}; `missing=mean` fills them", count(kMissing), where(kMissing));
  if (count(kNoAlleleCount) > 0) {
    refuse("`maf` and `scale_by=allele-frequency` need counts of an allele, from 0 to 2, and {} value(s) are not{}",
           count(kNoAlleleCount), where(kNoAlleleCount));
  }
  if (count(kWithoutTotal) > 0) {
    refuse("{} sample(s) have negative values and no positive sum{}; `normalize` and `counts` are for raw counts",
           count(kWithoutTotal), where(kWithoutTotal));
  }
  if (count(kWithoutLog) > 0) {
    refuse("{} sample(s) have a value of -1 or less, which has no logarithm{}; `log1p` and `counts` are for raw counts",
           count(kWithoutLog), where(kWithoutLog));
  }
  if (count(kMissing) == 0) return {};
  return {filled_warning(count(kMissing), data.samples() * data.variables())};
}

}  // namespace spca
