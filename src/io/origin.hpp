#pragma once

#include "core/checks.hpp"
#include "io/axis.hpp"
#include "storage/dataset.hpp"

namespace spca {

/// The file is sound, and lacks the annotation.
class AbsentAnnotation : public InputError {
 public:
  using InputError::InputError;
};

template <class... Args>
[[noreturn]] void refuse_as_absent(fmt::format_string<Args...> message, Args&&... args) {
  throw AbsentAnnotation(fmt::format(message, std::forward<Args>(args)...));
}

/// This rank's share of a matrix that has been read.
struct OwnColumns {
  Partition partition;
  std::shared_ptr<const Storage> storage;
};

/// What the input of a Dataset can still be asked for. A function is null if the input has no such thing.
struct Origin {
  /// Of a matrix that was left in its file. Collective.
  std::function<OwnColumns()> read_values = {};
  /// Rank 0 reads one of the annotations of the samples; a name that the input lacks is an AbsentAnnotation.
  std::function<Annotation(const std::string& name)> sample_annotation = {};
  /// Rank 0 reads one of them, for all ranks' variables.
  Annotations variable_annotations = {};
  Names families = {};  ///< Of the people of a plink file.
};

const Origin& origin_of(const Dataset& data);
void set_origin(Dataset& data, Origin origin);

/// Data that has a stream, with its values read into storage instead. The partition may differ. Collective.
Dataset read_into_storage(const Dataset& data);

}  // namespace spca
