// It calls what the second release of version 0.1 added to the library, and fills structs by position and by name.
#include <cmath>
#include <cstdio>
#include <random>
#include <spca/files.hpp>
#include <spca/process.hpp>
#include <spca/settings.hpp>
#include <spca/spca.hpp>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  spca::process::set_blas_threads(1);

  const spca::Index samples = 50;
  std::vector<double> columns(samples * 100);
  std::mt19937 random(rank);
  for (double& value : columns) value = std::normal_distribution<>()(random);
  spca::AnnotationColumn batch{"batch", {}, true};
  for (spca::Index i = 0; i < samples; ++i) {
    columns[i] += 5 * std::sin(i);
    batch.values.push_back(std::to_string(i % 2));
  }

  spca::Settings settings;
  spca::set_option(settings, "fit", "covariates", "batch");
  settings.fit = {.components = 2, .cardinality = {3}, .certify = true, .gap = 1e-9, .stability = 2};
  settings.fit.given_groups = {{"a", {"#0"}}, {"b", {"#100"}}, {"c", {"#200"}}, {"d", {"#1", "#2"}}};
  settings.run.cancelled = [] { return false; };
  settings.run.progress = [](const spca::Progress& /*now*/) {};
  spca::check_settings(settings, "fit");
  const spca::Data data = spca::Data::borrow(MPI_COMM_WORLD, spca::DenseArray{columns, samples}, {}, settings.run)
                              .described({{}, {batch}, {}});
  spca::save(MPI_COMM_WORLD, spca::fit(data, settings.fit, settings.run), "second.h5");
  spca::export_tables(MPI_COMM_WORLD, "second.h5", "second.csv", "");
  spca::report(MPI_COMM_WORLD, "second.h5", "second.html", {.dense_pca = false});

  const spca::Result result = spca::load(MPI_COMM_WORLD, "second.h5");
  const spca::Component& first = result.components[0];
  const spca::Scores scores = spca::transform(data, result, {.missing = spca::Missing::mean});
  const bool is_sound = spca::describe_gap(first) == "optimal" && !spca::describe_total_gap(result).empty() &&
                        spca::describe_recipe(result.recipe) == "batch regressed out" && first.groups.size() == 3 &&
                        first.mean_stability > 0.9 && std::abs(scores.by_component[0][0] - first.scores[0]) < 1e-9 &&
                        data.summarize(settings.run).route == spca::Route::columns;
  for (const spca::Index variable : first.loading.indices) std::printf("variable %ld\n", variable);
  MPI_Finalize();
  return is_sound ? 0 : 1;
}
