#include "api/description.hpp"

#include "core/checks.hpp"

namespace spca {
namespace {

void require_length(const Names& values, Index length, const std::string& what, const char* noun) {
  if (std::ssize(values) != length) refuse("{} has {} values for {} {}", what, values.size(), length, noun);
}

const AnnotationColumn* column_named(const std::vector<AnnotationColumn>& columns, const std::string& name) {
  const auto found = std::ranges::find(columns, name, &AnnotationColumn::name);
  return found == columns.end() ? nullptr : &*found;
}

}  // namespace

Dataset with_description(Dataset data, const std::shared_ptr<const Description>& description) {
  if (!description->sample_names.empty()) {
    require_length(description->sample_names, data.samples(), "the list of sample names", "samples");
    data.sample_names = description->sample_names;
  }
  for (const AnnotationColumn& column : description->of_samples)
    require_length(column.values, data.samples(), fmt::format("the annotation '{}'", column.name), "samples");
  for (const AnnotationColumn& column : description->of_variables) {
    require_length(column.values, data.variables(), fmt::format("the annotation '{}'", column.name), "variables");
    data.variable_annotations.push_back(column.name);
  }
  data.annotation = [description, own = data.annotation](const std::string& name) {
    if (const AnnotationColumn* column = column_named(description->of_samples, name))
      return Annotation{column->values, column->is_categorical};
    if (!own) refuse("the data has no annotation '{}' of its samples; give it in `annotations`", name);
    return own(name);
  };
  data.variable_annotation = [description, own = data.variable_annotation](const std::string& name) {
    const AnnotationColumn* column = column_named(description->of_variables, name);
    return column != nullptr ? column->values : own(name);
  };
  if (data.load) data.load = [load = data.load, description] { return with_description(load(), description); };
  return data;
}

}  // namespace spca
