#include "api/description.hpp"

#include "core/checks.hpp"
#include "io/annotations/annotation.hpp"
#include "io/name_join.hpp"
#include "io/origin.hpp"

namespace spca {
namespace {

void require_length(const Names& values, Index length, const std::string& what, const char* noun) {
  if (std::ssize(values) != length) refuse("{} has {} values for {} {}", what, values.size(), length, noun);
}

/// A list that has none of the samples' names is taken to be in their order.
AnnotationColumn in_order_of_samples(AnnotationColumn column, Dataset& data) {
  const std::string what = fmt::format("the annotation '{}'", column.name);
  const Names listed = std::exchange(column.samples, {});
  if (const Names samples = listed.empty() ? Names() : data.sample_names.all(); !samples.empty() && listed != samples) {
    require_length(column.values, std::ssize(listed), what, "names");
    const NameIndex known(listed);
    if (std::ranges::any_of(samples, [&](const std::string& name) { return known.contains(name); })) {
      column.values = matched_by_name(listed, column.values, samples, what, "; name the samples alike in both");
    } else {
      data.warnings.push_back(
          fmt::format("{} has names such as {}, and the samples such as {}, so they are matched by position", what,
                      listed[0], data.sample_names[0]));
    }
  }
  require_length(column.values, data.samples(), what, "samples");
  return column;
}

const AnnotationColumn* column_named(const std::vector<AnnotationColumn>& columns, const std::string& name) {
  const auto found = std::ranges::find(columns, name, &AnnotationColumn::name);
  return found == columns.end() ? nullptr : &*found;
}

}  // namespace

Dataset with_description(Dataset data, Description given) {
  const auto description = std::make_shared<Description>(std::move(given));
  if (!description->sample_names.empty()) {
    require_length(description->sample_names, data.samples(), "the list of sample names", "samples");
    data.sample_names = SampleNames(description->sample_names);
  }
  if (!description->format.empty()) data.format = description->format;
  for (AnnotationColumn& column : description->of_samples) column = in_order_of_samples(std::move(column), data);
  Origin origin = origin_of(data);
  for (const AnnotationColumn& column : description->of_variables) {
    require_length(column.values, data.variables(), fmt::format("the annotation '{}'", column.name), "variables");
    origin.variable_annotations.columns.push_back(column.name);
  }
  origin.sample_annotation = [description, own = origin.sample_annotation](const std::string& name) {
    if (const AnnotationColumn* column = column_named(description->of_samples, name))
      return Annotation{column->values, column->is_categorical};
    if (!own) refuse_as_absent("the data has no annotation '{}' of its samples; give it in `annotations`", name);
    return own(name);
  };
  origin.variable_annotations.read = [description, own = origin.variable_annotations.read](const std::string& name) {
    const AnnotationColumn* column = column_named(description->of_variables, name);
    return column != nullptr ? column->values : own(name);
  };
  set_origin(data, std::move(origin));
  return data;
}

}  // namespace spca
