#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <optional>
#include <thread>

#include "help.hpp"
#include "session/launch.hpp"
#include "session/mpi_session.hpp"
#include "solving.hpp"
#include "spca/core/version.hpp"
#include "spca/process.hpp"
#include "world.hpp"

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

namespace spca::cli {
namespace {

enum ExitCode { kDone = 0, kFailed = 1, kBadInput = 2, kStopped = 75 };

std::string version() {
  std::string text = fmt::format("spca {}\nInstruction sets:", kVersion);
  for (const std::string& name : process::instruction_sets()) text += " " + name;
  return text + "\n";
}

/// As a shell would take it again.
std::string command_line(const Names& words) {
  std::string line = "spca";
  for (const std::string& word : words) {
    const auto is_plain = [](char c) {
      return std::isalnum(static_cast<unsigned char>(c)) != 0 || std::strchr("+,-./:=@_", c) != nullptr;
    };
    std::string quoted = "'";
    for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
    line += fmt::format(" {}", !word.empty() && std::ranges::all_of(word, is_plain) ? word : quoted + "'");
  }
  return line;
}

/// The help or the version, if that is all that the words ask for.
std::optional<std::string> text_asked_for(const Names& words) {
  if (words.empty()) return std::nullopt;
  const auto is_help = [](const std::string& word) { return word == "--help" || word == "-h"; };
  if (is_help(words[0]) || words[0] == "help") return overview();
  if (words[0] == "--version") return version();
  if (std::none_of(words.begin(), std::ranges::find(words, "--"), is_help)) return std::nullopt;
  const std::vector<Command> all = commands();
  const auto command = std::ranges::find(all, words[0], &Command::name);
  return command == all.end()
             ? std::nullopt
             : std::optional(
                   help_for(*command, std::ranges::count(words, "--verbose") + std::ranges::count(words, "-v") > 0));
}

/// Copies that MPI has not joined would each do all the work, and write the same output.
int refuse_separate_copies(const Launch& launch) {
  if (launch.is_first) {
    fmt::print(stderr,
               "spca: error: {} copies of spca were started, but MPI has not joined them into one job; start it with "
               "'srun --mpi=pmix', or with the mpirun of the MPI that it was built with\n",
               launch.copies);
  } else {
    // A launcher may kill all at the first exit, before the first copy has spoken.
    std::this_thread::sleep_for(std::chrono::seconds(2));
  }
  return kBadInput;
}

/// The nodes of a job may differ.
void use_instruction_set(const std::string& name) {
  std::string failure;
  try {
    process::use_instruction_set(name);
  } catch (const InputError& error) {
    failure = error.what();
  }
  if (!on_any_rank(!failure.empty())) return;
  throw InputError(failure.empty() ? fmt::format("some node has no instruction set '{}'", name) : failure);
}

void run(const Names& words) {
  if (words.empty()) refuse("name a command; 'spca --help' lists them");
  const std::vector<Command> all = commands();
  const auto command = std::ranges::find(all, words[0], &Command::name);
  if (command == all.end()) refuse("there is no command '{}'; 'spca --help' lists them", words[0]);

  const Arguments arguments(command->name, {words.begin() + 1, words.end()});
  if (arguments.flag("help")) {
    if (is_root()) std::fputs(help_for(*command, arguments.flag("verbose")).c_str(), stdout);
    return;
  }
  const Index given = std::ssize(arguments.positional());
  if (given == 0) refuse("too few arguments; the form is: spca {} {}", command->name, command->usage);
  if (given > 1 + command->optional_words) {
    refuse("'{}' is one argument too many; the form is: spca {} {}", arguments.positional().back(), command->name,
           command->usage);
  }
  if (arguments.has("simd")) use_instruction_set(arguments.required("simd"));
  Console console(is_root(), {arguments.flag("json"), arguments.flag("quiet"), arguments.flag("verbose"),
                              arguments.flag("profile")});
  command->run({arguments, console, command->name, command_line(words)});
}

int run_and_report(const MpiSession& session, const Names& words) {
  const auto report = [&](const Error& error, ExitCode code) {
    if (is_root()) fmt::print(stderr, "spca: error: {}\n", printable(with_flags(error.what())));
    return code;
  };
  try {
    run(words);
    return kDone;
  } catch (const InputError& error) {
    return report(error, kBadInput);
  } catch (const RunError& error) {
    return report(error, kFailed);
  } catch (const Stopped& stop) {
    if (is_root()) fmt::print(stderr, "spca: stopped early: {}\n", printable(stop.what()));
    return kStopped;
  } catch (const std::bad_alloc&) {
    std::fprintf(stderr, "spca: error: rank %d ran out of memory; use more nodes, or ask for more memory on each\n",
                 session.rank());
  } catch (const std::exception& error) {
    fmt::print(stderr, "spca: error on rank {}: {}\n", session.rank(), printable(error.what()));
  }
  // The other ranks do not know of this error, and may be waiting.
  session.abort(kFailed);
}

}  // namespace
}  // namespace spca::cli

int main(int argc, char** argv) {
  // The build asks for these, on a machine where MPI may not start.
  if (const std::string only = argc == 2 ? argv[1] : ""; only == "--manual-page" || only == "--bash-completion") {
    std::fputs((only == "--manual-page" ? spca::cli::manual_page() : spca::cli::bash_completion()).c_str(), stdout);
    return 0;
  }
  spca::cli::catch_stop_signal();
  const spca::Launch launch = spca::Launch::of_this_process();
  if (const std::optional<std::string> text = spca::cli::text_asked_for({argv + 1, argv + argc})) {
    if (launch.is_first) std::fputs(text->c_str(), stdout);
    return 0;
  }
  spca::process::start_hdf5();
  const spca::MpiSession session(argc, argv);
  if (launch.copies > 1 && session.size() == 1) return spca::cli::refuse_separate_copies(launch);
  // Past a limit on file size, a write fails and is reported, where the signal would end the rank in silence.
  std::signal(SIGXFSZ, SIG_IGN);
  spca::process::set_blas_threads(1);
#ifdef M_MMAP_THRESHOLD
  // Each pass takes and frees a few megabytes. Were they given back to the system, every pass would fault them in anew.
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
  return spca::cli::run_and_report(session, {argv + 1, argv + argc});
}
