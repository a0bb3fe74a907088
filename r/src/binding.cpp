// The package's entry points. They convert arguments and results. Work runs in a thread of its own, which never calls
// R, so that R can show progress and answer an interrupt meanwhile.
#include <R_ext/Rdynload.h>

#include <algorithm>
#include <cpp11.hpp>
#include <cpp11/declarations.hpp>
#include <future>

#include "binding/calls.hpp"
#include "binding/turns.hpp"

namespace spca::binding {
namespace {

using cpp11::literals::operator""_nm;

std::string argument_of(const std::string& option) {
  std::string name = option == "components" ? "ncomp" : option == "cardinality" ? "k" : option;
  std::ranges::replace(name, '-', '_');
  return name;
}

/// A message in the arguments of sparse_pca.
std::string with_arguments(const std::string& text) {
  return spell_options(text, [](const OptionInfo& option, std::string_view given) {
    const std::string value(given);
    const char* quote = value.find_first_not_of("-0123456789.") == std::string::npos ? "" : "\"";
    return '`' + argument_of(option.name) + (value.empty() ? "" : " = " + (quote + value) + quote) + '`';
  });
}

cpp11::sexp texts_of(const Names& all) {
  cpp11::sexp texts = cpp11::safe[Rf_allocVector](STRSXP, std::ssize(all));
  cpp11::unwind_protect([&] {
    for (R_xlen_t i = 0; i < std::ssize(all); ++i) SET_STRING_ELT(texts, i, Rf_mkCharCE(all[i].c_str(), CE_UTF8));
  });
  return texts;
}

cpp11::sexp messages_of(Names all) {
  std::ranges::transform(all, all.begin(), with_arguments);
  return texts_of(all);
}

template <class T>
cpp11::sexp numbers_of(const std::vector<T>& values) {
  cpp11::sexp numbers = cpp11::safe[Rf_allocVector](REALSXP, std::ssize(values));
  std::ranges::transform(values, REAL(numbers), [](T value) { return static_cast<double>(value); });
  return numbers;
}

cpp11::sexp number_of(std::optional<double> value) { return value ? numbers_of(std::vector{*value}) : cpp11::sexp(); }

/// R has made them UTF-8.
Names names_in(SEXP texts) {
  Names names;
  cpp11::unwind_protect([&] { std::ignore = texts == R_NilValue ? nullptr : STRING_PTR_RO(texts); });
  for (R_xlen_t i = 0; i < Rf_xlength(texts); ++i) names.emplace_back(CHAR(STRING_ELT(texts, i)));
  return names;
}

std::span<const double> doubles_in(SEXP values) {
  return {cpp11::safe[REAL_RO](values), static_cast<std::size_t>(Rf_xlength(values))};
}
std::span<const int> integers_in(SEXP values) {
  return {cpp11::safe[INTEGER_RO](values), static_cast<std::size_t>(Rf_xlength(values))};
}

/// It borrows the values, which the R code keeps alive.
Input input_of(const cpp11::list& given) {
  Input input{names_in(given["paths"]), {}, names_in(given["variables"]), {names_in(given["samples"])}};
  for (const std::string& format : names_in(given["format"])) input.description.format = format;
  for (const cpp11::list column : cpp11::list(given["annotations"]))
    input.description.of_samples.push_back({names_in(column["name"]).at(0), names_in(column["values"]),
                                            cpp11::as_cpp<bool>(column["is_categorical"]),
                                            names_in(column["samples"])});
  if (!input.paths.empty()) return input;
  const std::span<const int> shape = integers_in(given["shape"]);
  const Order order = cpp11::as_cpp<bool>(given["by_sample"]) ? Order::by_sample : Order::by_variable;
  if (given["starts"] == R_NilValue) {
    input.array = DenseArray{doubles_in(given["values"]), shape[0], order};
  } else {
    input.array = SparseArray{doubles_in(given["values"]),
                              integers_in(given["indices"]),
                              integers_in(given["starts"]),
                              shape[0],
                              shape[1],
                              order};
  }
  return input;
}

/// A component's sparse vectors count their variables from 1.
cpp11::sexp fields_of(const Result& result, Index j) {
  const Component& component = result.components[j];
  const auto entries = [](SparseVector z) -> cpp11::sexp {
    for (Index& variable : z.indices) ++variable;
    return SEXP(cpp11::writable::list({"indices"_nm = numbers_of(z.indices), "values"_nm = numbers_of(z.values)}));
  };
  Names groups;
  for (const ChosenGroup& group : component.groups) groups.push_back(group.name);
  return SEXP(cpp11::writable::list(
      {"loading"_nm = entries(component.loading), "stability"_nm = entries(component.stability),
       "scores"_nm = numbers_of(component.scores), "cardinality"_nm = number_of(component.cardinality),
       "explained_variance"_nm = component.explained_variance,
       "explained_variance_ratio"_nm = component.explained_variance_ratio,
       "recovered_variance_ratio"_nm = number_of(component.recovered_variance_ratio),
       "signal_variance"_nm = number_of(component.signal_variance),
       "mean_stability"_nm = number_of(component.mean_stability), "upper_bound"_nm = number_of(component.upper_bound),
       "proven_optimal"_nm = component.proven_optimal, "converged"_nm = component.converged,
       "proof"_nm = texts_of({describe_proof(result, j)}), "groups"_nm = texts_of(groups)}));
}

cpp11::sexp fields_of(const Result& result) {
  cpp11::writable::list components;
  for (Index j = 0; j < std::ssize(result.components); ++j) components.push_back(fields_of(result, j));
  const Recipe& recipe = result.recipe;
  const ChosenPanel panel = result.panel.value_or(ChosenPanel());
  const Index used = recipe.selected.empty() ? std::ssize(recipe.centers) : std::ranges::count(recipe.selected, true);
  return SEXP(cpp11::writable::list(
      {"components"_nm = SEXP(components), "variables"_nm = texts_of(result.variable_names),
       "samples"_nm = texts_of(result.sample_names), "center"_nm = numbers_of(recipe.centers),
       "scale"_nm = numbers_of(recipe.scales), "covariates"_nm = texts_of(recipe.preprocessing.covariates),
       "total_variance"_nm = result.total_variance, "total_upper_bound"_nm = number_of(result.total_upper_bound),
       "subspace_variance"_nm = number_of(result.subspace_variance), "panel"_nm = numbers_of(panel.variables),
       "panel_share"_nm = numbers_of(panel.shares), "panel_upper_bound"_nm = number_of(panel.upper_bound),
       "method"_nm = texts_of({result.method}), "solve_seconds"_nm = result.solve_seconds,
       "recipe"_nm = texts_of({describe_recipe(recipe)}), "shares"_nm = texts_of(describe_shares(result, used)),
       "claim"_nm = texts_of(describe_claim(result))}));
}

/// One call of the library.
class Task {
 public:
  /// `what` is fit, predict, load or save. `file` is the result file that it writes or reads.
  explicit Task(const cpp11::list& given)
      : outcome_(std::async(std::launch::async, &Task::work, this, names_in(given["what"]).at(0),
                            names_in(given["file"]).at(0),
                            given["input"] == R_NilValue ? Input() : input_of(given["input"]), Asked(given))) {}
  ~Task() { control.cancel(); }
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;

  bool wait(double seconds) const {
    return !outcome_.valid() || outcome_.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  }

  /// Once it has ended.
  cpp11::sexp answer() {
    const auto failure = [](const char* kind, const std::exception& error) -> cpp11::sexp {
      return SEXP(cpp11::writable::list({"error"_nm = messages_of({error.what()}), "kind"_nm = kind}));
    };
    Outcome outcome;
    try {
      outcome = outcome_.get();
    } catch (const InputError& error) {
      return failure("spca_input_error", error);
    } catch (const Stopped& error) {
      return failure("spca_stopped", error);
    } catch (const std::exception& error) {
      return failure("spca_run_error", error);
    }
    cpp11::writable::list scores;
    for (const std::vector<double>& column : outcome.scores.by_component) scores.push_back(numbers_of(column));
    return SEXP(cpp11::writable::list(
        {"result"_nm = outcome.result ? fields_of(*outcome.result) : cpp11::sexp(), "scores"_nm = SEXP(scores),
         "samples"_nm = texts_of(outcome.samples),
         "warnings"_nm = messages_of(outcome.result ? outcome.result->warnings : outcome.scores.warnings)}));
  }

  Control control;

 private:
  struct Asked {
    explicit Asked(const cpp11::list& given)
        : options(names_in(given["options"])),
          values(names_in(given["values"])),
          command(names_in(given["command"])),
          output(names_in(given["output"])) {
      const Names names = names_in(given["group_names"]);
      for (R_xlen_t g = 0; g < std::ssize(names); ++g)
        groups.push_back({names[g], names_in(cpp11::list(given["groups"])[g])});
    }

    Names options;
    Names values;
    Names command;
    Names output;
    std::vector<Group> groups;
  };

  struct Outcome {
    std::optional<Result> result = {};
    Scores scores = {};
    Names samples = {};
  };

  Outcome work(const std::string& what, const std::string& file, const Input& input, const Asked& asked) {
    Request request;
    for (std::size_t i = 0; i < asked.options.size(); ++i) request.set("fit", asked.options[i], asked.values.at(i));
    request.settings.fit.given_groups = asked.groups;
    if (what == "fit") {
      Result result = fit_input(input, request, control);
      result.command = asked.command.at(0);
      const Call call(true);
      save(request.comm, result, file);
      return {std::move(result)};
    }
    std::optional<Call> call(std::in_place, true);
    Outcome outcome{load(request.comm, file)};
    if (outcome.result->is_path)
      throw InputError(file + " holds a path, whose rows are alternatives; give the result of a fit");
    if (what == "load") return outcome;
    const Result result = *std::exchange(outcome.result, std::nullopt);
    if (what == "save") save(request.comm, result, asked.output.at(0));
    call.reset();
    if (what == "predict") outcome.scores = transform_input(input, result, request, control, &outcome.samples);
    return outcome;
  }

  std::future<Outcome> outcome_;  ///< It is last, since its end waits for the thread.
};

Task& task_in(SEXP pointer) { return *cpp11::external_pointer<Task>(pointer); }

SEXP start(SEXP given) {
  BEGIN_CPP11
  return cpp11::external_pointer<Task>(new Task(given));
  END_CPP11
}

SEXP wait(SEXP task, SEXP seconds) {
  BEGIN_CPP11
  const bool has_ended = task_in(task).wait(cpp11::as_cpp<double>(seconds));
  const Progress now = task_in(task).control.progress();
  return cpp11::writable::list({"has_ended"_nm = has_ended, "stage"_nm = texts_of({now.stage}),
                                "fraction"_nm = now.fraction,
                                "notices"_nm = messages_of(task_in(task).control.take_notices())});
  END_CPP11
}

SEXP cancel(SEXP task) {
  BEGIN_CPP11
  task_in(task).control.cancel();
  return R_NilValue;
  END_CPP11
}

SEXP answer(SEXP task) {
  BEGIN_CPP11
  return task_in(task).answer();
  END_CPP11
}

SEXP table_of_options() {
  BEGIN_CPP11
  cpp11::writable::list rows;
  const std::vector<OptionInfo> of_readers = options_of("convert");
  for (const OptionInfo& option : options_of("fit")) {
    if (option.name == "output") continue;
    const bool is_for_files =
        option.name != "missing" && std::ranges::count(of_readers, option.name, &OptionInfo::name) > 0;
    rows.push_back(cpp11::writable::list({"argument"_nm = texts_of({argument_of(option.name)}),
                                          "option"_nm = texts_of({option.name}), "value"_nm = texts_of({option.value}),
                                          "repeats"_nm = option.repeats, "for_files"_nm = is_for_files,
                                          "help"_nm = messages_of({option.help})}));
  }
  return rows;
  END_CPP11
}

template <class... Argument>
R_CallMethodDef entry(const char* name, SEXP (*function)(Argument...)) {
  return {name, reinterpret_cast<DL_FUNC>(reinterpret_cast<void (*)()>(function)), sizeof...(Argument)};
}

}  // namespace
}  // namespace spca::binding

extern "C" void R_init_spca(DllInfo* library) {  // NOLINT(readability-identifier-naming)
  namespace binding = spca::binding;
  static const std::vector<R_CallMethodDef> entries{binding::entry("start", binding::start),
                                                    binding::entry("wait", binding::wait),
                                                    binding::entry("cancel", binding::cancel),
                                                    binding::entry("answer", binding::answer),
                                                    binding::entry("options", binding::table_of_options),
                                                    {}};
  R_registerRoutines(library, nullptr, entries.data(), nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
  binding::Call::prepare_for_forks();
}
