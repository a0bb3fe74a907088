#include <set>

#include "api/job.hpp"
#include "core/checks.hpp"
#include "io/annotations/annotation.hpp"
#include "io/origin.hpp"
#include "io/text/near_twins.hpp"

namespace spca {
namespace {

/// From the file of annotations, or from the data's own if only that has it.
Annotation from_either(const Dataset& data, const std::string& file, const std::string& name, Names& warnings) {
  try {
    return read_annotation(file, name, data.samples(), data.sample_names.all(), warnings);
  } catch (const AbsentAnnotation& absent) {
    if (!origin_of(data).sample_annotation) throw;
    try {
      return origin_of(data).sample_annotation(name);
    } catch (const InputError& also) {
      refuse("{}; and {}", absent.what(), also.what());
    }
  }
}

Annotation annotation_of(const Dataset& data, const std::string& file, const std::string& name, Names& warnings) {
  if (!file.empty()) return from_either(data, file, name, warnings);
  if (!origin_of(data).sample_annotation)
    refuse("data from memory has no annotation '{}'; name a file that has it with `annotations`", name);
  return origin_of(data).sample_annotation(name);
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
    return annotation_of(data, preprocessing.annotations, name, warnings);
  };
  auto design = std::make_shared<Design>(Design::read(data, preprocessing, read, warnings, fitted));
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
