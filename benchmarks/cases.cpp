// Times one case against its baseline in one process, and prints a JSON object. benchmarks/speed.py calls it.
//   spca_benchmark CASE DATA [name=value ...]       DATA is a file, or PxN for Gaussian data
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "analysis/generators.hpp"
#include "baselines.hpp"
#include "core/stopwatch.hpp"
#include "core/threads.hpp"
#include "io/loading/open.hpp"
#include "kernels/instruction_set.hpp"
#include "linalg/linear_algebra.hpp"
#include "matrix/prepare.hpp"
#include "matrix/routes.hpp"
#include "matrix/screened_products.hpp"
#include "methods/common/deflation.hpp"
#include "methods/common/gradient_scheme.hpp"
#include "methods/published/gpower.hpp"
#include "methods/search/search_starts.hpp"
#include "parallel/mpi/mpi_transport.hpp"
#include "run/fit.hpp"
#include "run/path.hpp"
#include "session/mpi_session.hpp"

namespace spca::benchmark {
namespace {

using Figures = std::map<std::string, double>;

double setting(const Figures& settings, const std::string& name, double otherwise) {
  return settings.contains(name) ? settings.at(name) : otherwise;
}

/// The least of as many runs as fit in a second, and of two unless they are long.
double best_seconds(const Communicator& comm, const std::function<void()>& work) {
  double best = 1e300;
  const Stopwatch total;
  for (int run = 0; comm.allreduce_max(total.seconds()) < (run < 2 ? 4 : 1); ++run) {
    const Stopwatch clock;
    work();
    best = std::min(best, comm.allreduce_max(clock.seconds()));
  }
  return best;
}

/// Both sides iterate from the same start to the same tolerance, and then find the support.
Figures gpower_case(const Dataset& data, const Figures& settings) {
  const bool l1 = setting(settings, "l1", 0) != 0;
  const auto count = static_cast<Index>(setting(settings, "m", 1));
  const double tolerance = setting(settings, "tolerance", 1e-4);
  const DataMatrix a = prepare(data, {}).matrix;
  const Threshold threshold =
      penalty_threshold(a, l1 ? Penalty::l1 : Penalty::l0, Vector(count, setting(settings, "gamma", l1 ? 0.1 : 0.01)));
  const Matrix start = pivoted_directions(a, count);
  const StopRule stop{tolerance, static_cast<Index>(setting(settings, "iterations", 1000))};
  Figures figures;
  figures["seconds"] = best_seconds(data.comm, [&] {
    DataMatrix fresh = a;
    // This also forgets the 8-bit copy, so that every run pays for its own.
    fresh.set_execution({static_cast<int>(setting(settings, "threads", 1)), setting(settings, "screening", 1) != 0});
    const auto evaluate = [&](const Matrix& x) {
      Sweep sweep = spca::sweep(fresh, x, threshold);
      return Evaluation{sum(sweep.objectives), std::move(sweep.gradient)};
    };
    Monitor monitor;
    const Ascent ascent = maximize_convex(data.comm, evaluate, start, stop, monitor);
    figures["nonzeros"] =
        static_cast<double>(data.comm.allreduce_sum(thresholded(fresh, ascent.point, threshold)[0].size()));
    figures["iterations"] = static_cast<double>(ascent.iterations);
    figures["objective"] = ascent.objective;
    const Scanner::Counts& counts = fresh.scanner().counts();
    const double column_bytes = static_cast<double>(a.local().storage().bytes()) / static_cast<double>(a.variables());
    figures["bytes_read"] =
        static_cast<double>(counts.exact) * column_bytes + static_cast<double>(counts.coarse * a.samples());
  });
  if (setting(settings, "baseline", 1) == 0) return figures;
  const BlasMatrix blas(a);
  figures["baseline_seconds"] = best_seconds(data.comm, [&] {
    const BaselineRun run = two_call_gpower(blas, start, threshold, stop);
    figures["baseline_iterations"] = static_cast<double>(run.iterations);
    figures["baseline_objective"] = run.objective;
  });
  return figures;
}

Figures greedy_case(const Dataset& data, const Figures& settings) {
  const PreparedData prepared = prepare(data, {});
  const FitOptions options{.method = Method::greedy, .cardinality = {static_cast<Index>(settings.at("k"))}};
  Monitor monitor;
  Eigensolver eigensolver(data.comm, options.eigensolver);
  const BlasMatrix blas(prepared.matrix);
  const Matrix x = pivoted_directions(prepared.matrix, 1);
  Matrix c(data.variables(), 1);
  return {{"seconds", best_seconds(data.comm,
                                   [&] {
                                     run_path(prepared, {options, monitor, eigensolver});
                                   })},
          {"baseline_seconds", best_seconds(data.comm, [&] {
             for (Index k = 0; k < options.cardinality[0]; ++k) blas.transpose_times(x, c);
           })}};
}

/// The whole certified fit, against forming AᵀA once.
Figures proof_case(const Dataset& data, const Figures& settings) {
  const FitOptions options{.cardinality = {static_cast<Index>(settings.at("k"))}, .certify = true};
  Monitor monitor;
  Eigensolver eigensolver(data.comm, options.eigensolver);
  Figures figures;
  figures["seconds"] = best_seconds(data.comm, [&] {
    figures["proven"] =
        run_fit(prepare(data, {.scale = true}), {options, monitor, eigensolver}).components[0].proven_optimal ? 1 : 0;
  });
  const BlasMatrix blas(prepare(data, {.scale = true}).matrix);
  const Buffer sigma(data.variables() * data.variables() * Index{sizeof(double)});
  figures["baseline_seconds"] = best_seconds(data.comm, [&] { blas.form_gram(sigma.as<double>()); });
  return figures;
}

Figures search_case(const Dataset& data, const Figures& settings) {
  const auto k = static_cast<Index>(settings.at("k"));
  const FitOptions options{.cardinality = {k}};
  PreparedData prepared = prepare(data, {.scale = setting(settings, "scale", 0) != 0});
  Monitor monitor;
  Eigensolver eigensolver(data.comm, options.eigensolver);
  Figures figures;
  figures["seconds"] = best_seconds(data.comm, [&] {
    prepared.matrix.set_execution({});
    figures["variance"] = run_fit(prepared, {options, monitor, eigensolver}).components[0].explained_variance;
  });
  if (setting(settings, "baseline", 1) == 0) return figures;
  // The baseline is handed our own starts, at no cost.
  Monitor unrecorded;
  Matrix x;
  for (const Climber& start :
       search_starts({prepared.matrix, kNoConstraints, k}, {unrecorded, KeyedRandom(options.seed).stream(0)}))
    x.append(start.x.columns() > 0 ? to_vector(start.x.values()) : prepared.matrix.times(start.loadings[0]));
  const BlasMatrix blas(prepared.matrix);
  if (setting(settings, "products", 0) != 0) {
    Matrix z(data.variables(), x.columns());
    Matrix next = x;
    figures["baseline_seconds"] = 20 * best_seconds(data.comm, [&] {
                                    blas.transpose_times(x, z);
                                    blas.times(z, next);
                                  });
    return figures;
  }
  figures["baseline_seconds"] = best_seconds(data.comm, [&] {
    const BaselineRun run = two_call_top_k(blas, x, k, 20);
    figures["baseline_iterations"] = static_cast<double>(run.iterations);
    figures["baseline_variance"] = prepared.variance(run.objective);
  });
  return figures;
}

/// The rate at which one core sums memory, by BLAS and by our sweep.
Figures bandwidth_case(const Dataset& data, const Figures& /*settings*/) {
  DataMatrix a = prepare(data, {}).matrix;
  a.set_execution({.screening = false});
  const BlasMatrix blas(a);
  const Matrix x = pivoted_directions(a, 1);
  Matrix c(a.variables(), 1);
  const auto bytes = static_cast<double>(a.local().storage().bytes());
  return {{"blas_bytes_per_second", bytes / best_seconds(data.comm, [&] { blas.transpose_times(x, c); })},
          {"sweep_bytes_per_second",
           bytes / best_seconds(data.comm, [&] { sweep(a, x, penalty_threshold(a, Penalty::l0, Vector{0.01})); })}};
}

/// The messages of one GPower iteration, alone.
Figures messages_case(const Dataset& data, const Figures& /*settings*/) {
  constexpr int kRepeats = 200;
  Vector message(data.samples() + 2);
  const auto exchange = [&] {
    for (int repeat = 0; repeat < kRepeats; ++repeat) {
      data.comm.allreduce_sum(message);
      data.comm.bcast_values(message);
    }
  };
  return {{"seconds", best_seconds(data.comm, exchange) / kRepeats}};
}

Dataset read_dataset(const Communicator& comm, const std::string& path) {
  Dataset data = open_dataset(comm, {path}, {});
  return data.stream ? read_into_storage(data) : data;
}

Dataset load(const Communicator& comm, const std::string& source) {
  if (source.find_first_not_of("0123456789x") != std::string::npos) return read_dataset(comm, source);
  return Generator({std::stol(source), std::stol(source.substr(source.find('x') + 1))}).dataset(comm);
}

/// Each read frees its matrix before the next.
Figures reading_figures(const Communicator& comm, const std::string& path) {
  return {{"seconds", best_seconds(comm, [&] { read_dataset(comm, path); })}};
}

void run(const Communicator& comm, const Names& words) {
  const std::map<std::string, Figures (*)(const Dataset&, const Figures&)> cases{
      {"gpower", gpower_case}, {"greedy", greedy_case},       {"proof", proof_case},
      {"search", search_case}, {"bandwidth", bandwidth_case}, {"messages", messages_case}};
  Figures settings;
  for (std::size_t i = 2; i < words.size(); ++i) {
    const std::string name = words[i].substr(0, words[i].find('='));
    const std::string value = words[i].substr(name.size() + 1);
    if (name == "simd") {
      kernels::use_instruction_set(value);
    } else {
      settings[name] = std::stod(value);
    }
  }
  std::string json = fmt::format(R"({{"simd": "{}")", kernels::active_instruction_set());
  const Figures figures = words.at(0) == "read" ? reading_figures(comm, words.at(1))
                                                : cases.at(words[0])(load(comm, words.at(1)), settings);
  for (const auto& [name, value] : figures) {
    json += fmt::format(R"(, "{}": {})", name, value);
  }
  if (comm.is_root()) fmt::print("{}}}\n", json);
}

}  // namespace
}  // namespace spca::benchmark

int main(int argc, char** argv) {
  const spca::MpiSession session(argc, argv);
  spca::set_blas_threads(1);
  try {
    spca::benchmark::run(spca::mpi_communicator(MPI_COMM_WORLD), {argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "spca_benchmark: %s\n", error.what());
    session.abort(1);
  }
}
