#pragma once

#include "command.hpp"

// The steps that the commands share.
namespace spca::cli {

/// Reads the matrix into memory, and says which one it was and what was doubtful.
Data read_input(const Invocation& call);
/// The same, but it is left in its files if a run with these settings streams it. See Data::open.
Data open_input(const Invocation& call, const ReadOptions& options, const RunSettings& settings,
                const Result* like = nullptr);
/// As the command line says, or else as suits the data.
Missing missing_policy(const Invocation& call, const Data& data);
void announce_dataset(const Invocation& call, const std::string& dataset, const std::string& file);
/// What follows the data's own warnings, which read_input has shown.
Names after_reading(const Data& data, const Names& warnings);

/// Every file that the arguments name for reading.
Names input_files(const Arguments& arguments);
/// The path that the option names, once it is known to be writable and none of the inputs.
std::string checked_output(const Invocation& call, const std::string& option = "output");
/// The same, or empty if the option is not given.
std::string optional_output(const Invocation& call, const std::string& option = "output");

void warn_if_named_as_table(const Invocation& call, const std::string& output);

}  // namespace spca::cli
