#include "api/description.hpp"

#include <unordered_set>

#include "core/checks.hpp"
#include "io/formats/annotation.hpp"

namespace spca {
namespace {

void require_length(const Names& values, Index length, const std::string& what, const char* noun) {
  if (std::ssize(values) != length) refuse("{} has {} values for {} {}", what, values.size(), length, noun);
}

/// A list that has none of the samples' names is taken to be in their order.
AnnotationColumn in_order_of_samples(AnnotationColumn column, Dataset& data) {
  const std::string what = fmt::format("the annotation '{}'", column.name);
  const Names listed = std::exchange(column.samples, {});
  if (!listed.empty() && !data.sample_names.empty() && listed != data.sample_names) {
    require_length(column.values, std::ssize(listed), what, "names");
    const std::unordered_set<std::string_view> known(listed.begin(), listed.end());
    if (std::ranges::any_of(data.sample_names, [&](const std::string& name) { return known.contains(name); })) {
      column.values =
          matched_by_name(listed, column.values, data.sample_names, what, "; name the samples alike in both");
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

Dataset with_description(Dataset data, const std::shared_ptr<const Description>& description) {
  if (!description->sample_names.empty()) {
    require_length(description->sample_names, data.samples(), "the list of sample names", "samples");
    data.sample_names = description->sample_names;
  }
  if (!description->format.empty()) data.format = description->format;
  const auto of_samples = std::make_shared<std::vector<AnnotationColumn>>();
  for (const AnnotationColumn& column : description->of_samples)
    of_samples->push_back(in_order_of_samples(column, data));
  for (const AnnotationColumn& column : description->of_variables) {
    require_length(column.values, data.variables(), fmt::format("the annotation '{}'", column.name), "variables");
    data.variable_annotations.push_back(column.name);
  }
  data.annotation = [of_samples, own = data.annotation](const std::string& name) {
    if (const AnnotationColumn* column = column_named(*of_samples, name))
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
