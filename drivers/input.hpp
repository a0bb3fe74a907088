#pragma once

#include "command.hpp"
#include "data/prepare.hpp"

// The options and steps that the commands which read a matrix share.
namespace spca::cli {

Options reading_options();
Options preprocessing_options();

ReadOptions parse_read_options(const Arguments& arguments);
/// Reads a matrix, and says which one it was and what was doubtful.
Dataset read_and_announce(const Invocation& call, const std::string& path, const ReadOptions& options);
Dataset read_input(const Invocation& call);
Missing parse_missing(const Arguments& arguments);
Preprocessing parse_preprocessing(const Arguments& arguments);

/// Every file that the arguments name for reading.
Names input_files(const Arguments& arguments);
/// The path that the option names, once it is known to be writable and none of the inputs.
std::string checked_output(const Invocation& call, const std::string& option = "output");

}  // namespace spca::cli
