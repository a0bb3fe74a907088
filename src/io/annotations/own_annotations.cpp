#include "io/annotations/own_annotations.hpp"

#include <algorithm>
#include <filesystem>

#include "core/checks.hpp"
#include "io/hdf5/frames.hpp"
#include "io/hdf5/links.hpp"
#include "io/origin.hpp"

namespace spca {
namespace {

/// What is remembered of a file once its matrix is closed.
class AnnotatedFile {
 public:
  explicit AnnotatedFile(const StackedFile& file)
      : path_(file.path),
        whole_path_(std::filesystem::absolute(file.path)),
        label_(file.label),
        samples_(file.matrix.samples().size),
        own_(file.matrix.samples().annotations),
        written_(last_written()) {}

  Annotation label() const { return {Names(samples_, label_), true}; }

  /// `others` are offered in a refusal beside the file's own.
  Annotation read(const std::string& name, Names others) const {
    if (last_written() != written_)
      refuse("{} has changed since it was read, so its annotation '{}' may not fit; read it again", path_, name);
    std::optional<Annotation> found = find(name);
    if (!found && name == kFileAnnotation) return label();
    if (!found) {
      std::ranges::copy(columns(), std::back_inserter(others));
      std::erase(others, "");
      if (others.empty()) refuse_as_absent("{} has no annotation '{}' of its samples, nor any other", path_, name);
      refuse_as_absent("{} has no annotation '{}'; it has: {}", path_, name, first_few(others, 40));
    }
    if (std::ssize(found->values) != samples_)
      refuse("{} has {} values of '{}' for {} samples", path_, found->values.size(), name, samples_);
    return std::move(*found);
  }

 private:
  /// A folder's time changes with any file that is put in it, such as a result.
  std::filesystem::file_time_type last_written() const {
    std::error_code ignored;
    return std::filesystem::is_directory(whole_path_, ignored) ? std::filesystem::file_time_type()
                                                               : std::filesystem::last_write_time(whole_path_, ignored);
  }

  std::optional<Annotation> find(const std::string& name) const {
    if (const auto column = find_column(own_.columns, name); column != own_.columns.end())
      return Annotation{own_.read(*column), own_.is_categorical && own_.is_categorical(*column)};
    if (name.empty() || !h5::is_hdf5_file(whole_path_)) return std::nullopt;
    const h5::Node root = h5::Node::open(whole_path_);
    std::optional<Names> values = frame_column(root, "", name);
    if (!values) return std::nullopt;
    return Annotation{std::move(*values), is_categorical_column(root, "", name)};
  }

  Names columns() const {
    Names names = own_.columns;
    if (!h5::is_hdf5_file(whole_path_)) return names;
    const h5::Node root = h5::Node::open(whole_path_);
    for (const std::string& name : root.children()) {
      const std::optional<h5::Node> list = root.find(name);
      if (list && list->is_dataset() && !list->is_records() && list->shape() == Indices{samples_})
        names.push_back(name);
    }
    return names;
  }

  std::string path_;
  std::string whole_path_;
  std::string label_;
  Index samples_;
  Annotations own_;
  std::filesystem::file_time_type written_;
};

}  // namespace

std::function<Annotation(const std::string&)> own_annotations(const std::vector<StackedFile>& files, const Kept& kept) {
  const auto annotated = std::make_shared<const std::vector<AnnotatedFile>>(files.begin(), files.end());
  return [annotated, kept](const std::string& name) {
    const bool is_stack = annotated->size() > 1;
    Annotation all;
    all.values.reserve(kept.count());
    Index item = 0;
    for (const AnnotatedFile& file : *annotated) {
      Annotation own = is_stack && name == kFileAnnotation
                           ? file.label()
                           : file.read(name, is_stack ? Names{kFileAnnotation} : Names());
      all.is_categorical = all.is_categorical || own.is_categorical;
      for (std::string& value : own.values) {
        if (kept.has(item++)) all.values.push_back(std::move(value));
      }
    }
    return all;
  };
}

}  // namespace spca
