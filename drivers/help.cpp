#include "help.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <sstream>
#include "spca/core/version.hpp"

namespace spca::cli {
namespace {

std::string roff(std::string_view text) {
  std::string safe;
  for (const char c : text) safe += c == '-' ? "\\-" : c == '\\' ? "\\e" : std::string(1, c);
  return safe;
}

std::string roff_options(const Options& options) {
  std::string text;
  for (const OptionInfo& option : options) {
    const std::string names =
        fmt::format("{}--{}", option.letter != 0 ? fmt::format("-{}, ", option.letter) : "", option.name);
    text += fmt::format(".TP\n\\fB{}\\fR {}\n{}\n", roff(names), roff(option.value), roff(with_flags(option.help)));
  }
  return text;
}

}  // namespace

std::vector<Command> commands() {
  return {fit_command(),    transform_command(), path_command(),    certify_command(),
          subset_command(), rip_command(),       enrich_command(),  report_command(),
          export_command(), info_command(),      convert_command(), generate_command()};
}

std::string overview() {
  std::string text = "Sparse principal component analysis, alone or under mpirun or srun.\n\n";
  text += "Usage: spca COMMAND [OPTIONS]\n\nCommands:\n";
  for (const Command& command : commands()) text += fmt::format("  {:<11}{}\n", command.name, command.purpose);
  return text + "\nExample:\n  mpirun -n 4 spca fit data.h5 -k 20 -m 5 -o result.h5\n\n" +
         "'spca COMMAND --help' gives a command's options; 'spca --version' the version.\n";
}

std::string help_for(const Command& command, bool is_verbose) {
  const Options all = all_options_of(command.name);
  const std::string head = fmt::format("{}.\n\nUsage: spca {} {}\n\nExamples:\n{}\n", command.purpose, command.name,
                                       command.usage, command.examples);
  if (is_verbose || *command.usual_options == 0) return head + describe_options(all);
  Options usual;
  std::istringstream names(command.usual_options);
  for (std::string name; names >> name;) usual.push_back(*std::ranges::find(all, name, &OptionInfo::name));
  std::string text = fmt::format("{}{}\n'spca {} --help --verbose' describes the others:\n ", head,
                                 describe_options(usual), command.name);
  constexpr std::size_t kWidth = 108;
  for (const OptionInfo& option : all) {
    if (std::ranges::count(usual, option.name, &OptionInfo::name) > 0) continue;
    text += (text.size() - text.rfind('\n') + option.name.size() + 3 > kWidth ? "\n  --" : " --") + option.name;
  }
  return text + "\n";
}

std::string manual_page() {
  std::string text = fmt::format(
      ".TH SPCA 1 \"\" \"spca {}\"\n.SH NAME\nspca \\- sparse principal component analysis for MPI clusters\n"
      ".SH SYNOPSIS\n[\\fBmpirun \\-n\\fR RANKS] \\fBspca\\fR COMMAND [OPTIONS]\n.SH COMMANDS\n",
      kVersion);
  for (const Command& command : commands()) {
    text += fmt::format(".SS spca {} {}\n{}.\n{}.PP\n.nf\n{}.fi\n", command.name, roff(command.usage),
                        roff(command.purpose), roff_options(options_of(command.name)), roff(command.examples));
  }
  return text + ".SH OPTIONS OF EVERY COMMAND\n" + roff_options(options_of("")) +
         ".SH EXIT STATUS\n.TP\n0\nDone.\n.TP\n1\nThe run failed: memory, disk or a library.\n"
         ".TP\n2\nThe options or the input are at fault.\n"
         ".TP\n75\nStopped early with a checkpoint; the same command resumes.\n";
}

std::string bash_completion() {
  std::string names;
  std::string choices;
  std::string options;
  for (const Command& command : commands()) {
    names += fmt::format("{} ", command.name);
    Names flags;
    for (const OptionInfo& option : all_options_of(command.name)) {
      flags.push_back("--" + option.name);
      if (!option.choices.empty())
        choices +=
            fmt::format("    {}:{}:*) words='{}' ;;\n", command.name, flags.back(), fmt::join(option.choices, " "));
    }
    options += fmt::format("    {}:*:-*) words='{}' ;;\n", command.name, fmt::join(flags, " "));
  }
  return fmt::format(R"sh(_spca() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} words=
  case ${{COMP_WORDS[1]}}:${{COMP_WORDS[COMP_CWORD - 1]}}:$current in
{}{}  esac
  ((COMP_CWORD > 1)) || words='{}--help --version'
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _spca spca
)sh",
                     choices, options, names);
}

}  // namespace spca::cli
