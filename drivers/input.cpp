#include "input.hpp"

#include <fmt/core.h>

#include "io/atomic_file.hpp"
#include "io/read.hpp"
#include "kernels/instruction_set.hpp"

namespace spca::cli {

Options reading_options() {
  return {{"dataset", "PATH", "The matrix inside INPUT (default: the format's own, else X, else its only data)"},
          {"samples-in", "rows|columns", "Where INPUT has its samples (default: the format's convention, else rows)"},
          {"missing", "error|mean", "Refuse missing values (default), or fill them with their variable's mean"},
          {"separator", "NAME", "Text: comma, semicolon, tab, space or bar (default: detected)"},
          {"decimal", "point|comma", "Text: the decimal mark (default: detected)"},
          {"header", "yes|no", "Text: whether the first row holds names (default: detected)"},
          {"row-names", "yes|no", "Text: whether the first column holds names (default: detected)"}};
}

Options preprocessing_options() {
  return {{"no-center", nullptr, "Do not subtract each variable's mean"},
          {"scale", nullptr, "Divide each variable by its standard deviation"},
          {"covariance", nullptr, "INPUT is a covariance or correlation matrix"}};
}

ReadOptions parse_read_options(const Arguments& arguments) {
  ReadOptions options{arguments.text("dataset").value_or(""),
                      arguments.choice<SamplesIn>("samples-in", {"rows", "columns"})};
  if (const auto place = arguments.choice<int>("separator", {"comma", "semicolon", "tab", "space", "bar"}))
    options.separator = ",;\t |"[*place];
  if (const auto place = arguments.choice<int>("decimal", {"point", "comma"})) options.decimal_mark = ".,"[*place];
  options.header = arguments.choice<bool>("header", {"no", "yes"});
  options.row_names = arguments.choice<bool>("row-names", {"no", "yes"});
  return options;
}

Dataset read_and_announce(const Invocation& call, const std::string& path, const ReadOptions& options) {
  const Stopwatch clock;
  Dataset data = read_dataset(call.comm, path, options);
  if (!data.path_in_file.empty()) call.console.notice(fmt::format("read '{}' in {}", data.path_in_file, path));
  call.console.warn(data.warnings);
  call.console.detail(fmt::format("read {} samples x {} variables ({}) in {:.2f} s; {} rank(s), {} kernels",
                                  data.samples(), data.variables(), data.format, clock.seconds(), call.comm.size(),
                                  kernels::active_instruction_set()));
  return data;
}

Dataset read_input(const Invocation& call) {
  return read_and_announce(call, call.arguments.positional()[0], parse_read_options(call.arguments));
}

Missing parse_missing(const Arguments& arguments) {
  return arguments.choice<Missing>("missing", {"error", "mean"}).value_or(Missing::error);
}

Preprocessing parse_preprocessing(const Arguments& arguments) {
  return {.center = !arguments.flag("no-center"),
          .scale = arguments.flag("scale"),
          .covariance = arguments.flag("covariance"),
          .missing = parse_missing(arguments)};
}

Names input_files(const Arguments& arguments) {
  Names files = arguments.positional();
  for (const char* option : {"result", "config", "gene-sets", "data", "annotations"}) {
    if (arguments.has(option)) files.push_back(arguments.required(option));
  }
  return files;
}

std::string checked_output(const Invocation& call, const std::string& option) {
  std::string path = call.arguments.required(option);
  check_output(call.comm, path, input_files(call.arguments));
  return path;
}

}  // namespace spca::cli
