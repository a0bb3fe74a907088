#pragma once

#include "arguments.hpp"
#include "console.hpp"
#include "refuse.hpp"
#include "spca/spca.hpp"

namespace spca::cli {

struct Invocation {
  const Arguments& arguments;
  Console& console;
  std::string command;
  std::string command_line;

  const Settings& settings() const { return arguments.settings(); }
};

inline constexpr Index kManyInputs = 1 << 20;

struct Command {
  const char* name;
  const char* purpose;
  const char* usage;
  const char* examples;
  void (*run)(const Invocation&);
  /// Besides its one required word, how many more it may take.
  Index optional_words = 0;
  /// The options that its short help describes, with spaces between them. Without any, it describes all.
  const char* usual_options = "";
};

Command fit_command();
Command transform_command();
Command path_command();
Command certify_command();
Command subset_command();
Command rip_command();
Command enrich_command();
Command report_command();
Command export_command();
Command info_command();
Command convert_command();
Command generate_command();

}  // namespace spca::cli
