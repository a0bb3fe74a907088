#include "recipe/covariates.hpp"

#include <cmath>
#include <map>
#include <set>

#include "core/checks.hpp"
#include "core/date.hpp"
#include "recipe/numbers_in_text.hpp"

namespace spca {
namespace {

constexpr Index kMostTerms = 1000;

/// Dates count in days. Where they repeat they are classes, such as the days of a laboratory's runs.
std::optional<Vector> as_quantities(const Names& texts, bool was_numeric) {
  const std::vector<Date> dates = dates_in(texts);
  if (dates.empty()) return as_numbers(texts);
  if (!was_numeric && std::set<std::string_view>(texts.begin(), texts.end()).size() < texts.size()) return std::nullopt;
  return column_of(dates, &Date::days);
}

/// A class's mean is all that its only sample has.
void doubt_lone_classes(const std::string& name, const Names& texts, Names& warnings) {
  std::map<std::string_view, Index> sizes;
  for (const std::string& text : texts) ++sizes[text];
  const Index lone = std::ranges::count_if(sizes, [](const auto& entry) { return entry.second == 1; });
  if (10 * lone <= std::ssize(texts)) return;
  warnings.push_back(fmt::format(
      "{} of the {} samples are alone in their class of covariate '{}', so regressing it out leaves nothing of them",
      lone, texts.size(), name));
}

Indices batches_in(const Dataset& data, const std::string& name, const Names& texts) {
  std::map<std::string_view, Index> codes;
  Indices batches;
  for (const std::string& text : texts) {
    if (text.empty())
      refuse("in `batch`, '{}' is missing for sample {}; leave it out with `drop_samples`", name,
             data.sample_name(std::ssize(batches)));
    batches.push_back(codes.try_emplace(text, codes.size()).first->second);
  }
  if (std::ssize(codes) > kMostTerms)
    refuse("in `batch`, '{}' has {} different values, and may have {}", name, codes.size(), kMostTerms);
  return batches;
}

}  // namespace

void Design::add_covariate(const Dataset& data, const std::string& name, const Annotation& annotation,
                           const std::vector<CovariateTerm>& fitted, Names& warnings) {
  const Names& texts = annotation.values;
  if (const auto gap = std::ranges::find(texts, ""); gap != texts.end()) {
    const bool has_words =
        std::ranges::any_of(texts, [](const std::string& text) { return !text.empty() && !as_number(text); });
    refuse("covariate '{}' is missing for {} sample(s), such as {}; leave them out with `drop_samples`{}", name,
           std::ranges::count(texts, ""), data.sample_name(gap - texts.begin()),
           has_words ? ", or if a class is called NA, put that in double quotes" : "");
  }
  Column column{size()};
  std::ranges::copy_if(fitted, std::back_inserter(terms_),
                       [&](const CovariateTerm& term) { return term.name == name; });
  const bool is_fitted = size() > column.first_term;
  const bool may_be_numeric = is_fitted ? terms_.back().level.empty() : !annotation.is_categorical;
  if (std::optional<Vector> numbers = may_be_numeric ? as_quantities(texts, is_fitted) : std::nullopt) {
    if (!is_fitted && look_like_labels(*numbers) && std::set(numbers->begin(), numbers->end()).size() > 2) {
      warnings.push_back(fmt::format(
          "covariate '{}' holds a few whole numbers, and is taken as a quantity; {}", name,
          name == "month" ? "to remove the seasons, use `anomalies`" : "if they are labels, name it in `categorical`"));
    }
    if (!is_fitted) terms_.push_back({name});
    column.values = std::move(*numbers);
    return columns_.push_back(std::move(column));
  }
  if (is_fitted && may_be_numeric) {
    const auto odd =
        std::ranges::find_if_not(texts, [](const std::string& text) { return as_number(text).has_value(); });
    refuse("covariate '{}' was numeric in the fit, and holds text here: '{:.60}' for sample {}", name, *odd,
           data.sample_name(odd - texts.begin()));
  }
  if (!is_fitted) doubt_classes(data, name, annotation, warnings);
  for (const std::string& level : is_fitted ? std::set<std::string>() : std::set(texts.begin(), texts.end()))
    terms_.push_back({name, level});
  if (size() > kMostTerms || (!is_fitted && size() - column.first_term == std::ssize(texts))) {
    refuse(
        "covariate '{}' has {} different values that are not all numbers, such as '{}'; the covariates may have {} "
        "levels in all, and fewer than there are samples",
        name, size() - column.first_term, terms_.back().level, kMostTerms);
  }
  if (!is_fitted) doubt_lone_classes(name, texts, warnings);
  std::map<std::string, Index> places;
  for (Index t = column.first_term; t < size(); ++t) places[terms_[t].level] = t - column.first_term;
  // A stored result may have a .fam file's letters as its levels.
  for (Index t = column.first_term; t < size() && is_fitted && data.variants && name == "sex"; ++t)
    places.try_emplace(plink_sex(terms_[t].level), t - column.first_term);
  column.is_numeric = false;
  for (const std::string& text : texts) {
    const auto found = places.find(text);
    if (found == places.end())
      refuse(
          "the fit never saw '{}' in covariate '{}', so its effect is unknown; fit again with those samples, or leave "
          "them out",
          text, name);
    column.values.push_back(static_cast<double>(found->second));
  }
  columns_.push_back(std::move(column));
}

void Design::set_weights(const Dataset& data, const std::string& name, const Annotation& annotation, Names& warnings) {
  const Names& texts = annotation.values;
  const std::optional<Vector> numbers = as_numbers(texts);
  for (Index i = 0; i < std::ssize(texts); ++i) {
    const std::optional<double> number = numbers ? (*numbers)[i] : as_number(texts[i]);
    if (!number || *number < 0) {
      refuse("`sample_weights` needs numbers that are at least 0, and '{}' is {} for sample {}", name,
             texts[i].empty() ? "missing" : fmt::format("'{:.60}'", texts[i]), data.sample_name(i));
    }
    weights_.push_back(*number);
  }
  if (std::ranges::count_if(weights_, [](double weight) { return weight > 0; }) < 2)
    refuse("a variance needs two samples, and `sample_weights` gives fewer a weight above 0");
  // A variance divides by the sum less 1.
  const double total = sum(weights_);
  if (total >= 2) return;
  for (double& weight : weights_) weight = weight / total * static_cast<double>(texts.size());
  warnings.push_back(fmt::format("the `sample_weights` sum to {:.3g}, so they were scaled to a mean of 1", total));
}

Vector Design::root_weights() const {
  Vector roots = weights_;
  for (double& root : roots) root = std::sqrt(root);
  return roots;
}

Design Design::read(const Dataset& data, const Preprocessing& preprocessing,
                    const std::function<Annotation(const std::string&)>& read, Names& warnings,
                    const std::vector<CovariateTerm>& fitted) {
  Design design;
  const Names& covariates = preprocessing.covariates;
  const std::string& weights = preprocessing.sample_weights;
  for (const std::string& name : preprocessing.categorical) {
    if (std::ranges::count(covariates, name) == 0)
      refuse("`categorical` names '{}', which is not among the `covariates`", name);
  }
  if (covariates.empty() && weights.empty() && preprocessing.batch.empty()) return design;
  const Communicator& comm = data.comm;
  comm.agree_on_root([&] {
    if (!weights.empty()) design.set_weights(data, weights, read(weights), warnings);
    for (const std::string& name : covariates) {
      if (std::ranges::count(covariates, name) > 1) refuse("`covariates` names '{}' twice", name);
      Annotation annotation = read(name);
      annotation.is_categorical |= std::ranges::count(preprocessing.categorical, name) > 0;
      design.add_covariate(data, name, annotation, fitted, warnings);
    }
    if (!preprocessing.batch.empty())
      design.batches = batches_in(data, preprocessing.batch, read(preprocessing.batch).values);
    if (fitted.empty()) design.take_means();
  });
  design.terms_.resize(comm.from_root([&] { return design.size(); }));
  for (CovariateTerm& term : design.terms_) {
    comm.bcast(term.name);
    comm.bcast(term.level);
    comm.bcast(term.mean);
    term.effects.clear();
  }
  comm.bcast(design.columns_);
  comm.bcast(design.weights_);
  comm.bcast(design.batches);
  comm.bcast(warnings);
  return design;
}

void Design::take_means() {
  for (CovariateTerm& term : terms_) term.mean = 0;
  for (const Column& column : columns_) {
    const double samples = total_weight(std::ssize(column.values));
    // Summing about a value leaves a constant covariate exactly constant.
    const double origin = column.values[weights_.empty() ? 0 : std::ranges::max_element(weights_) - weights_.begin()];
    Vector sums(size() - column.first_term);
    for (Index i = 0; i < std::ssize(column.values); ++i) {
      const double value = column.values[i];
      sums[column.is_numeric ? 0 : static_cast<Index>(value)] +=
          weight_of(i) * (column.is_numeric ? value - origin : 1);
    }
    for (Index t = 0; t < std::ssize(sums); ++t) terms_[column.first_term + t].mean += sums[t] / samples;
    if (column.is_numeric) terms_[column.first_term].mean += origin;
  }
}

Design Design::with_samples(IndexSpan samples) const {
  Design part = *this;
  for (Column& column : part.columns_) column.values = select(column.values, samples);
  if (!weights_.empty()) part.weights_ = select(weights_, samples);
  if (!batches.empty()) part.batches = select(batches, samples);
  part.take_means();
  return part;
}

Design Design::centred_like(const Design& other) const {
  Design design = *this;
  design.terms_ = other.terms_;
  return design;
}

Matrix Design::orthonormalizer() const {
  if (empty()) return {};
  // Numeric terms are centred first, and levels afterwards, so that a sample has few terms to add.
  Vector offsets(size());
  Vector shifts(size());
  for (Index t = 0; t < size(); ++t) (terms_[t].level.empty() ? shifts : offsets)[t] = terms_[t].mean;
  const Index samples = std::ssize(columns_[0].values);
  Matrix gram(size(), size());
  for (Index i = 0; i < samples; ++i) {
    for_each_term(i, [&](Index s, double first) {
      for_each_term(
          i, [&](Index t, double second) { gram(t, s) += weight_of(i) * (first - shifts[s]) * (second - shifts[t]); });
    });
  }
  for (Index s = 0; s < size(); ++s) add_scaled(gram.column(s), -total_weight(samples) * offsets[s], offsets);

  // Gram-Schmidt in the inner product that `gram` gives.
  Matrix basis;
  Matrix gram_times_basis;
  for (Index t = 0; t < size(); ++t) {
    Vector w(size());
    w[t] = 1;
    Vector gram_w = to_vector(gram.column(t));
    for (Index j = 0; j < 2 * basis.columns(); ++j) {
      const double overlap = dot(gram_w, basis.column(j % basis.columns()));
      add_scaled(w, -overlap, basis.column(j % basis.columns()));
      add_scaled(gram_w, -overlap, gram_times_basis.column(j % basis.columns()));
    }
    const double left = dot(w, gram_w);
    if (left <= 1e-9 * gram(t, t)) continue;
    scale(w, 1 / std::sqrt(left));
    scale(gram_w, 1 / std::sqrt(left));
    basis.append(w);
    gram_times_basis.append(gram_w);
  }
  return basis;
}

Vector Design::times(Values weights, Index first, Index count) const {
  double offset = 0;
  for (Index t = 0; t < size(); ++t) offset += terms_[t].level.empty() ? 0 : weights[t] * terms_[t].mean;
  Vector product(count, -offset);
  for (Index i = 0; i < count; ++i) {
    for_each_term(first + i, [&](Index t, double value) {
      product[i] += weights[t] * (value - (terms_[t].level.empty() ? terms_[t].mean : 0));
    });
  }
  return product;
}

}  // namespace spca
