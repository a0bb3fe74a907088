#pragma once

#include "io/streams/streaming.hpp"

namespace spca {

/// The annotation of a stack that says which file a sample is from.
inline constexpr const char* kFileAnnotation = "file";

struct StackedFile {
  std::string path;   ///< For messages.
  std::string label;  ///< Short, and unlike every other file's.
  FileMatrix matrix;
  Indices variables = {};  ///< Which of its own each of the stack's variables is.
};

/// The samples of several files, one file after another, with the variables that all of them have.
struct Stack {
  std::vector<StackedFile> files;
  /// The whole, to choose from and to take names from. It has no values, and its annotations refer to `files`.
  FileMatrix outline;

  /// The narrowest that holds every file's values.
  ElementType dense_type() const;
};

/// Matches the files' variables by name, or by position if no file names them. Collective.
std::shared_ptr<const Stack> stack_files(const Communicator& comm, std::vector<StackedFile> files);

/// The blocks of each file in turn. `part` was chosen from the outline.
SharedStream stream_stack(const Communicator& comm, const Stack& stack, const ChosenPart& part,
                          const StreamSizes& sizes);

}  // namespace spca
