#include "io/hdf5/frames.hpp"

#include <algorithm>
#include <filesystem>

#include "io/anndata_parts.hpp"
#include "io/text/encoding.hpp"
#include "io/text/records.hpp"

namespace spca {
namespace {

Names decoded(const h5::Node& codes, const h5::Node& categories) {
  const Names names = categories.read_names();
  return decode_categories(codes.read_indices(), names, codes.place());
}

Names record_field(const h5::Node& root, const h5::Node& records, const std::string& name) {
  Names values = records.read_names(name);
  if (!root.has("uns/" + name + "_categories")) return without_marks_among_numbers(std::move(values));
  const Names categories = root["uns/" + name + "_categories"].read_names();
  for (std::string& value : values) {
    const Index code = parse_whole(value).value_or(-1);
    value = code >= 0 && code < std::ssize(categories) ? categories[code] : "";
  }
  return values;
}

Names group_member(const h5::Node& group, const std::string& name) {
  const h5::Node node = group[name];
  if (group.has("__categories/" + name)) return decoded(node, group["__categories/" + name]);
  if (node.is_dataset()) return without_marks_among_numbers(node.read_names());
  if (node.has("codes")) return decoded(node["codes"], node["categories"]);
  Names values = node["values"].read_names();
  if (node["values"].content() == h5::Content::numbers) std::ranges::replace_if(values, is_missing_mark, "");
  const Indices mask = node["mask"].read_indices();
  for (std::size_t i = 0; i < std::min(mask.size(), values.size()); ++i) values[i] = mask[i] != 0 ? "" : values[i];
  return values;
}

}  // namespace

bool is_loom(const h5::Node& root) { return root.has("matrix") && (root.has("row_attrs") || root.has("col_attrs")); }

std::optional<Names> frame_column(const h5::Node& root, const std::string& frame, const std::string& name) {
  if (!frame.empty() && !root.has(frame)) return std::nullopt;
  const h5::Node holder = frame.empty() ? root : root[frame];
  if (!holder.has_field(name) && !holder.has(name)) return std::nullopt;
  Names values = holder.is_records() ? record_field(root, holder, name) : group_member(holder, name);
  std::ranges::for_each(values, make_utf8);
  if (is_loom(root)) std::ranges::for_each(values, unescape_xml);
  return values;
}

bool is_categorical_column(const h5::Node& root, const std::string& frame, const std::string& name) {
  const h5::Node holder = frame.empty() ? root : root[frame];
  if (holder.is_records()) return root.has("uns/" + name + "_categories") || holder.is_enumeration(name);
  const h5::Node node = holder[name];
  return holder.has("__categories/" + name) || node.has("codes") ||
         (node.has("values") ? node["values"] : node).is_enumeration();
}

Annotations frame_annotations(const h5::Node& root, const std::string& frame) {
  const std::optional<h5::Node> holder = root.find(frame);
  if (!holder) return {};
  Names columns = holder->is_group() ? holder->children() : holder->fields();
  std::erase_if(columns, AnnDataParts::is_bookkeeping);
  const std::string file = std::filesystem::absolute(root.file());
  return {columns,
          [file, frame](const std::string& name) {
            std::optional<Names> values = frame_column(h5::Node::open(file), frame, name);
            if (!values) refuse("{} no longer has the annotation '{}'", file, name);
            return std::move(*values);
          },
          [file, frame](const std::string& name) { return is_categorical_column(h5::Node::open(file), frame, name); }};
}

}  // namespace spca
