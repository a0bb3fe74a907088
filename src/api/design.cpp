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

}  // namespace

std::shared_ptr<const Design> read_design(const Dataset& data, const Preprocessing& preprocessing, Names& warnings,
                                          const std::vector<CovariateTerm>& fitted) {
  const auto read = [&](const std::string& name) {
    if (!preprocessing.annotations.empty()) return from_either(data, preprocessing.annotations, name, warnings);
    if (!origin_of(data).sample_annotation)
      refuse("data from memory has no annotation '{}'; name a file that has it with `annotations`", name);
    return origin_of(data).sample_annotation(name);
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
