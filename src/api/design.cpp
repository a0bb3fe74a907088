#include <set>

#include "api/job.hpp"
#include "api/places.hpp"
#include "core/checks.hpp"
#include "io/annotations/annotation.hpp"
#include "io/origin.hpp"
#include "io/text/near_twins.hpp"
#include "recipe/steps.hpp"

namespace spca {
namespace {

/// From the file of annotations; if that lacks it, from the data's own; and last from the dates that name the samples.
Annotation annotation_of(const Dataset& data, const std::string& file, const std::string& name, Names& warnings) {
  const Origin& origin = origin_of(data);
  Names absences;
  try {
    if (!file.empty())
      return read_annotation(file, name, data.samples(), data.sample_names.all(), warnings,
                             {origin.families, false, file == data.source.path});
  } catch (const AbsentAnnotation& absent) {
    absences.emplace_back(absent.what());
  }
  try {
    if (origin.sample_annotation) return origin.sample_annotation(name);
  } catch (const AbsentAnnotation& absent) {
    absences.emplace_back(absent.what());
  }
  if (std::optional<Annotation> dated = annotation_of_dates(data.sample_names.all(), name)) return std::move(*dated);
  if (absences.empty())
    absences = {
        fmt::format("data from memory has no annotation '{}'; name a file that has it with `annotations`", name)};
  throw AbsentAnnotation(first_few(absences, 2, "; and "));
}

void check_labels(const Dataset& data, const std::string& name, const Names& texts) {
  constexpr std::size_t kMostClasses = 500;
  if (const auto gap = std::ranges::find(texts, ""); gap != texts.end()) {
    refuse("in `labels`, '{}' is missing for {} sample(s), such as {}; leave them out with `drop_samples`", name,
           std::ranges::count(texts, ""), data.sample_name(gap - texts.begin()));
  }
  const std::size_t classes = std::set<std::string_view>(texts.begin(), texts.end()).size();
  if (classes < 2 || classes > std::min(kMostClasses, texts.size() / 2)) {
    refuse(
        "`labels` needs from 2 to {} classes of several samples each, and '{}' has {} different value(s) among {} "
        "samples",
        kMostClasses, name, classes, texts.size());
  }
}

}  // namespace

std::shared_ptr<const Design> read_labels(const Dataset& data, const Preprocessing& preprocessing,
                                          const std::string& labels, Names& warnings) {
  if (labels.empty()) return nullptr;
  if (std::ranges::count(preprocessing.covariates, labels) > 0)
    refuse("'{}' is in both `labels` and `covariates`, which would remove what is to be predicted", labels);
  Names said_before;
  const auto read = [&](const std::string& name) {
    if (name != labels) return annotation_of(data, preprocessing.annotations, name, said_before);
    Annotation classes = annotation_of(data, preprocessing.annotations, name, warnings);
    check_labels(data, name, classes.values);
    warn_of_near_twins(classes.values, fmt::format("the annotation '{}'", name), "classes", warnings);
    classes.is_categorical = true;
    return classes;
  };
  auto design = std::make_shared<Design>(
      Design::read(data, {.covariates = {labels}, .sample_weights = preprocessing.sample_weights}, read, said_before));
  data.comm.bcast(warnings);
  return design;
}

std::shared_ptr<const Design> read_design(const Dataset& data, const Preprocessing& preprocessing, Names& warnings,
                                          const std::vector<CovariateTerm>& fitted) {
  const auto read = [&](const std::string& name) {
    try {
      return annotation_of(data, preprocessing.annotations, name, warnings);
    } catch (const AbsentAnnotation& absent) {
      if (!preprocessing.anomalies || name != "month") throw;
      refuse("`anomalies` needs samples that have dates, or a month: {}", absent.what());
    }
  };
  auto design = std::make_shared<Design>(Design::read(data, resolved(preprocessing), read, warnings, fitted));
  if (preprocessing.area_weights) design->area_roots = area_roots(data);
  for (const std::string& name : fitted.empty() ? preprocessing.covariates : Names()) {
    Names levels;
    for (const CovariateTerm& term : design->terms()) {
      if (term.name == name) levels.push_back(term.level);
    }
    warn_of_near_twins(levels, fmt::format("covariate '{}'", name), "classes", warnings);
  }
  return design;
}

}  // namespace spca
