#pragma once

#include "command.hpp"

// The help, the manual page and the shell's completion, made from the list of commands and the library's
// table of options.
namespace spca::cli {

std::vector<Command> commands();

std::string overview();
std::string help_for(const Command& command, bool is_verbose);
std::string manual_page();
std::string bash_completion();

}  // namespace spca::cli
