// The module spca._core: it converts arguments and results, and releases the GIL around the library.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "binding/calls.hpp"
#include "binding/turns.hpp"

namespace nb = nanobind;

namespace spca::binding {
namespace {

using Flat = nb::ndarray<nb::ro, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Released = nb::call_guard<nb::gil_scoped_release>;

std::string keyword_of(const std::string& option) {
  std::string keyword = option == "components" ? "n_components" : option == "threads" ? "n_jobs" : option;
  std::ranges::replace(keyword, '-', '_');
  return keyword;
}

/// A message in the estimator's keywords.
std::string with_keywords(const std::string& text) {
  return spell_options(text, [](const OptionInfo& option, std::string_view given) {
    const std::string value(given);
    if (value.empty()) return keyword_of(option.name);
    const bool is_number = value.find_first_not_of("0123456789.") == std::string::npos;
    return keyword_of(option.name) + (is_number ? "=" + value : "=\"" + value + '"');
  });
}

/// A file may hold names that are not UTF-8.
nb::str text_of(const std::string& bytes) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "replace"));
}

nb::list texts_of(const Names& all, bool are_messages = false) {
  nb::list texts;
  for (const std::string& text : all) texts.append(text_of(are_messages ? with_keywords(text) : text));
  return texts;
}

template <class T>
nb::object array_of(std::vector<T> values) {
  auto* owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned, [](void* held) noexcept { delete static_cast<std::vector<T>*>(held); });
  return nb::cast(nb::ndarray<nb::numpy, T>(owned->data(), {owned->size()}, owner));
}

/// The array as a span of the one of two types that it has.
template <class First, class Second>
std::variant<std::span<const First>, std::span<const Second>> span_of(const Flat& array) {
  if (array.dtype() == nb::dtype<First>()) return std::span(static_cast<const First*>(array.data()), array.size());
  if (array.dtype() == nb::dtype<Second>()) return std::span(static_cast<const Second*>(array.data()), array.size());
  throw nb::type_error("the array has a type that spca cannot read in place");
}

Order order_of(bool by_sample) { return by_sample ? Order::by_sample : Order::by_variable; }

nb::tuple entries_of(const SparseVector& z) { return nb::make_tuple(array_of(z.indices), array_of(z.values)); }

nb::dict fields_of(const Component& component) {
  nb::dict fields;
  fields["loading"] = entries_of(component.loading);
  fields["stability"] = entries_of(component.stability);
  fields["cardinality"] = component.cardinality;
  fields["explained_variance"] = component.explained_variance;
  fields["explained_variance_ratio"] = component.explained_variance_ratio;
  fields["recovered_variance_ratio"] = component.recovered_variance_ratio;
  fields["signal_variance"] = component.signal_variance;
  fields["converged"] = component.converged;
  fields["iterations"] = component.iterations;
  fields["upper_bound"] = component.upper_bound;
  fields["proven_optimal"] = component.proven_optimal;
  fields["mean_stability"] = component.mean_stability;
  fields["absolute_deviation"] = component.absolute_deviation;
  nb::list groups;
  for (const ChosenGroup& group : component.groups) groups.append(text_of(group.name));
  fields["groups"] = groups;
  return fields;
}

nb::dict fields_of_result(const Result& result) {
  nb::dict fields;
  nb::list components;
  for (Index j = 0; j < std::ssize(result.components); ++j) {
    const nb::dict component = fields_of(result.components[j]);
    component["proof"] = describe_proof(result, j);
    components.append(component);
  }
  fields["components"] = components;
  fields["is_path"] = result.is_path;
  fields["method"] = text_of(result.method);
  fields["centers"] = array_of(result.recipe.centers);
  fields["scales"] = array_of(result.recipe.scales);
  std::vector<std::uint8_t> is_selected(result.recipe.selected.begin(), result.recipe.selected.end());
  is_selected.resize(result.recipe.scales.size(), 1);
  fields["is_selected"] = array_of(std::move(is_selected));
  fields["recipe"] = text_of(describe_recipe(result.recipe));
  fields["covariates"] = texts_of(result.recipe.preprocessing.covariates);
  fields["variable_names"] = texts_of(result.variable_names);
  fields["source"] = text_of(result.source.path);
  fields["options"] = texts_of(result.options);
  fields["total_variance"] = result.total_variance;
  fields["subspace_variance"] = result.subspace_variance;
  fields["total_upper_bound"] = result.total_upper_bound;
  fields["claim"] = texts_of(describe_claim(result));
  fields["significant_components"] = result.significant_components;
  const ChosenPanel panel = result.panel.value_or(ChosenPanel());
  fields["panel"] = array_of(panel.variables);
  fields["panel_share"] = array_of(panel.shares);
  fields["panel_upper_bound"] = panel.upper_bound;
  fields["solve_seconds"] = result.solve_seconds;
  fields["warnings"] = texts_of(result.warnings, true);
  return fields;
}

nb::list table_of_options(const std::string& command) {
  nb::list options;
  for (const OptionInfo& option : options_of(command)) {
    options.append(nb::make_tuple(keyword_of(option.name), option.name, option.value, with_keywords(option.help),
                                  option.choices, option.repeats, option.is_whole));
  }
  return options;
}

/// `handle` is the communicator's Fortran handle.
MPI_Comm communicator_of(std::optional<int> handle) {
  if (!handle) return MPI_COMM_SELF;
#ifdef SPCA_HAS_MPI
  return MPI_Comm_f2c(*handle);
#else
  throw InputError("this spca was built without MPI, so it takes no comm; build it from source with SPCA_WITH_MPI=ON");
#endif
}

void raise_in_python(const std::exception_ptr& thrown, void* /*payload*/) {
  const auto raise = [](const char* kind, const Error& error) {
    PyErr_SetObject(nb::module_::import_("spca._errors").attr(kind).ptr(), text_of(with_keywords(error.what())).ptr());
  };
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const Stopped& error) {
    raise("Stopped", error);
  } catch (const Error& error) {
    raise("RunError", error);
  }
}

void bind_input(nb::module_& module) {
  nb::class_<Input>(module, "Input")
      .def(nb::init<>())
      .def_rw("paths", &Input::paths)
      .def_rw("names", &Input::names)
      .def(
          "set_dense",
          [](Input& input, const Flat& values, Index samples, bool by_sample) {
            input.array = DenseArray{span_of<double, float>(values), samples, order_of(by_sample)};
          },
          nb::arg("values").noconvert(), nb::arg("samples"), nb::arg("by_sample"), nb::keep_alive<1, 2>())
      .def(
          "set_sparse",
          [](Input& input, const Flat& values, const Flat& indices, const Flat& starts, std::pair<Index, Index> shape,
             bool by_sample) {
            input.array = SparseArray{span_of<double, float>(values),
                                      span_of<std::int32_t, std::int64_t>(indices),
                                      span_of<std::int32_t, std::int64_t>(starts),
                                      shape.first,
                                      shape.second,
                                      order_of(by_sample)};
          },
          nb::arg("values").noconvert(), nb::arg("indices").noconvert(), nb::arg("starts").noconvert(),
          nb::arg("shape"), nb::arg("by_sample"), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(),
          nb::keep_alive<1, 4>())
      .def("set_sample_names", [](Input& input, Names names) { input.description.sample_names = std::move(names); })
      .def("set_format", [](Input& input, std::string format) { input.description.format = std::move(format); })
      .def("annotate",
           [](Input& input, bool of_samples, std::string name, Names values, bool is_categorical, Names samples) {
             (of_samples ? input.description.of_samples : input.description.of_variables)
                 .push_back({std::move(name), std::move(values), is_categorical, std::move(samples)});
           });
}

void bind_request(nb::module_& module) {
  nb::class_<Request>(module, "Request")
      .def(
          "__init__",
          [](Request* request, std::optional<int> comm) { new (request) Request{.comm = communicator_of(comm)}; },
          nb::arg("comm").none())
      .def("set", &Request::set)
      .def("add_group", [](Request& request, std::string name, Names variables) {
        request.settings.fit.given_groups.push_back({std::move(name), std::move(variables)});
      });
  nb::class_<Control>(module, "Control")
      .def(nb::init<>())
      .def("cancel", &Control::cancel)
      .def("take_notices", [](Control& control) { return texts_of(control.take_notices(), true); })
      .def("progress", [](Control& control) {
        const Progress now = control.progress();
        return std::pair(now.stage, now.fraction);
      });
}

void bind_result(nb::module_& module) {
  nb::class_<Result>(module, "Result")
      .def_rw("command", &Result::command)
      .def("fields", fields_of_result)
      .def("sample_names", [](const Result& result) { return texts_of(result.sample_names); })
      .def("scores", [](const Result& result, Index j) { return array_of(result.components.at(j).scores); })
      .def("transform",
           [](const Result& result, const Input& input, const Request& request, Control& control) {
             Scores scores;
             {
               const nb::gil_scoped_release released;
               scores = transform_input(input, result, request, control);
             }
             nb::list columns;
             for (std::vector<double>& column : scores.by_component) columns.append(array_of(std::move(column)));
             return nb::make_tuple(columns, texts_of(scores.warnings, true));
           })
      .def("reconstruct",
           [](const Result& result, const nb::ndarray<const double, nb::ndim<1>, nb::c_contig>& scores,
              const Request& request) {
             std::vector<double> values;
             {
               const nb::gil_scoped_release released;
               const Call call(false);
               values = reconstruct(request.comm, result, {scores.data(), scores.size()});
             }
             return array_of(std::move(values));
           })
      .def(
          "save",
          [](const Result& result, const std::string& path, const Request& request) {
            const Call call(true);
            save(request.comm, result, path);
          },
          Released());
}

void bind_functions(nb::module_& module) {
  module.def("options", table_of_options);
  module.def("fit", fit_input, Released());
  module.def(
      "load",
      [](const std::string& path, const Request& request) {
        const Call call(true);
        return load(request.comm, path);
      },
      Released());
  module.def(
      "check_output",
      [](const std::string& output, const Names& inputs, const Request& request) {
        const Call call(true);
        check_output(request.comm, output, inputs);
      },
      Released());
  module.def(
      "export_netcdf",
      [](const std::string& result_file, const std::string& output) {
        const Call call(true);
        export_netcdf(MPI_COMM_SELF, result_file, output);
      },
      Released());
  module.def("report", [](const std::string& result_file, const std::string& output, const Request& request) {
    Names warnings;
    {
      const nb::gil_scoped_release released;
      const Call call(true);
      warnings = report(request.comm, result_file, output, request.settings.report).warnings;
    }
    return texts_of(warnings, true);
  });
}

}  // namespace
}  // namespace spca::binding

NB_MODULE(_core, module) {  // NOLINT
  module.attr("version") = std::string(spca::kVersion);
#ifdef SPCA_HAS_MPI
  module.attr("has_mpi") = true;
#else
  module.attr("has_mpi") = false;
#endif
  spca::binding::Call::prepare_for_forks();
  nb::register_exception_translator(spca::binding::raise_in_python);
  spca::binding::bind_input(module);
  spca::binding::bind_request(module);
  spca::binding::bind_result(module);
  spca::binding::bind_functions(module);
}
