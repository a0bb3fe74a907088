#pragma once

#include <stdexcept>

namespace spca {

/// Base of the errors that are thrown on every rank together, so that the communicator stays usable.
/// A message or a warning names an option as `name` or `name=value`; see spell_options in spca/settings.hpp.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The options or the data are at fault. The message gives the cause and the remedy.
class InputError : public Error {
 public:
  using Error::Error;
};

/// The machine or a library is at fault: memory, disk, an eigensolver.
class RunError : public Error {
 public:
  using Error::Error;
};

/// The run has ended early, as it was asked to. If it has a checkpoint, the same call resumes it.
class Stopped : public Error {
 public:
  using Error::Error;
};

}  // namespace spca
