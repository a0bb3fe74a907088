#pragma once

#include <map>
#include <set>
#include <sstream>

#include "spca/settings.hpp"
#include "spca/spca.hpp"
#include "support/fixtures.hpp"

// Options as words, such as "method=sc step=3", and data on which every one of them means something.
namespace spca::test {

/// Options that others need come first. The last word is the one that a case is for.
inline const Names& option_cases() {
  static const Names cases{"cardinality=4,2",
                           "max-cardinality=5 folds=2 cardinality=auto",
                           "cardinality=auto max-cardinality=2",
                           "cardinality=auto max-cardinality=4 folds=3",
                           "gamma=0.2",
                           "gamma=0.2 penalty=l1",
                           "variance-target=0.8",
                           "components=3",
                           "components=auto",
                           "components=auto max-components=1",
                           "panel",
                           "panel labels=batch",
                           "denoise",
                           "denoise factors=3",
                           "exclude=#4,#9",
                           "deflation=projection",
                           "method=em deflation=schur",
                           "nonnegative",
                           "any-size nonnegative",
                           "nonnegative min-angle=60",
                           "joint",
                           "orthogonal",
                           "shared-support",
                           "groups",
                           "require=#5",
                           "robust",
                           "stability=4",
                           "method=gpower",
                           "method=gpower-block weights=1,0.5",
                           "method=sc step=5",
                           "method=grqi power-steps=0",
                           "method=greedy candidates=3",
                           "method=greedy-full",
                           "method=sort",
                           "method=threshold",
                           "method=rsvd penalty=l1 refit",
                           "method=elastic-net ridge=1",
                           "method=nspca starts=1 overlap-penalty=20",
                           "tolerance=0.5",
                           "max-iterations=1",
                           "starts=1",
                           "starts=3 seed=5",
                           "certify time-limit=0",
                           "certify time-limit=1e6 bound=tree",
                           "certify time-limit=1e6 gap=0.5",
                           "method=threshold eigensolver=scalapack",
                           "maf=0.2",
                           "max-missing=0.1",
                           "min-samples=36",
                           "counts",
                           "normalize=5",
                           "normalize=median",
                           "log1p",
                           "top-variables=8",
                           "top-variables=8 rank-by=dispersion",
                           "prune=0.4",
                           "covariates=age,batch",
                           "sample-weights=weight",
                           "no-center",
                           "scale",
                           "scale clip=1.2",
                           "scale-by=allele-frequency",
                           "missing-values=0",
                           "max-missing-per-sample=0.2",
                           "missing-values=0 log2",
                           "missing=low-rank",
                           "missing=half-min",
                           "top-variables=8 batch=batch",
                           "covariates=month categorical=month",
                           "anomalies",
                           "scale-by=pareto",
                           "area-weights",
                           "covariance"};
  return cases;
}

inline Names words_of(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

inline std::string option_in(const std::string& word) { return word.substr(0, word.find('=')); }

/// Where the words do not say otherwise, there are two components of k variables, or of k − 1 groups of three that
/// overlap. A later word replaces an earlier one for the same option.
inline Settings settings_of(const std::string& text, Index variables, Index k) {
  std::map<std::string, std::string> values{{"missing", "mean"}, {"components", "2"}};
  for (const std::string& word : words_of(text))
    values[option_in(word)] = word.find('=') == std::string::npos ? "yes" : word.substr(word.find('=') + 1);
  Settings settings;
  const bool has_groups = values.erase("groups") > 0;
  for (Index first = 0; has_groups && first + 2 < variables; first += 2) {
    settings.fit.given_groups.push_back({std::to_string(first)});
    for (const Index i : index_range(first == 4 ? 2 : 3, first))
      settings.fit.given_groups.back().variables.push_back("#" + std::to_string(i));
  }
  if (values.erase("any-size") + values.count("gamma") + values.count("variance-target") == 0)
    values.emplace("cardinality", std::to_string(has_groups ? k - 1 : k));
  for (const auto& [name, value] : values) set_option(settings, "fit", name, value);
  return settings;
}

/// Dosages from 0 to 2, with zeros, gaps and a constant; and annotations of the samples.
struct Cohort {
  Cohort(Index samples, Index variables, Index seed, double signal = 1) : x(gaussian(samples, variables, seed)) {
    const KeyedRandom random(seed);
    add_scaled(x.values(), signal, multiply(gaussian(samples, 3, seed + 1), gaussian(3, variables, seed + 2)).values());
    for (Index j = 0; j < variables; ++j) {
      for (Index i = 0; i < samples; ++i) {
        x(i, j) = j == 7 ? 0.7 : std::max(0.0, 2.2 / (1 + std::exp((j == 2 ? 2.5 : 0) - x(i, j))) - 0.2);
        if (random.uniform(i + j * samples) < (j == 1 ? 0.3 : 0.04) || (i == 3 && j % 3 == 0)) x(i, j) = NAN;
      }
    }
    description.of_samples = {{"age"}, {"batch"}, {"weight"}, {"month"}};
    description.of_variables = {{"lat"}};
    for (Index j = 0; j < variables; ++j) description.of_variables[0].values.push_back(std::to_string(j * 37 % 85));
    for (Index i = 0; i < samples; ++i) {
      description.of_samples[0].values.push_back(std::to_string(40 + 10 * random.normal(-1 - i)));
      description.of_samples[1].values.emplace_back(i % 3 == 0 ? "a" : "b");
      description.of_samples[3].values.push_back(std::to_string(1 + i / 2 % 4));
      description.of_samples[2].values.push_back(std::to_string(0.7 * static_cast<double>((i + 1) % 5)));
    }
  }

  /// For `covariance`: a positive definite matrix of that order.
  Matrix values(const Settings& settings) const {
    if (!settings.run.preprocessing.covariance) return x;
    Matrix filled = x;
    std::ranges::replace_if(
        filled.values(), [](double value) { return std::isnan(value); }, 1);
    return inner_gram(centred(filled));
  }

  Result fit_on(MPI_Comm comm, const Partition& partition, const Settings& settings, bool is_sparse) const {
    const Matrix all = values(settings);
    const Values own = all.values().subspan(partition.first() * all.rows(), partition.count() * all.rows());
    Vector entries;
    Indices rows;
    Indices starts{0};
    for (Index e = 0; e < std::ssize(own); ++e) {
      if (own[e] != 0) entries.push_back(own[e]);
      if (own[e] != 0) rows.push_back(e % all.rows());
      if ((e + 1) % all.rows() == 0) starts.push_back(std::ssize(rows));
    }
    const Data data = is_sparse ? Data::borrow(comm, SparseArray{Values(entries), IndexSpan(rows), IndexSpan(starts),
                                                                 all.rows(), partition.count(), Order::by_variable})
                                : Data::from_columns(comm, own, all.rows());
    return fit(settings.run.preprocessing.covariance ? data : data.described(description), settings.fit, settings.run);
  }

  Result fit_alone(const Settings& settings) const {
    return fit_on(MPI_COMM_SELF, Partition::even({}, x.columns()), settings, false);
  }

  Matrix x;
  Description description;
};

}  // namespace spca::test
