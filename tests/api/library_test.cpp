#include <filesystem>

#include "parallel/mpi/mpi_transport.hpp"
#include "spca/spca.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

constexpr double kAmpleSeconds = 1e6;

Data own_columns_of(const Matrix& x, MPI_Comm comm, const Partition& partition) {
  return Data::from_columns(comm, x.values().subspan(partition.first() * x.rows(), partition.count() * x.rows()),
                            x.rows());
}

Data spread_unevenly(const Matrix& x, Index seed) {
  return own_columns_of(x, MPI_COMM_WORLD, uneven_partition(x.columns(), seed));
}

/// Stops the run after every step that it records, and resumes it on another partition.
Result in_many_runs(const Matrix& x, const FitOptions& options, bool is_path, Index& runs) {
  const std::string file = unused_path();
  const RunSettings settings{.checkpoint = {.path = file, .wall_time = 1e-9}};
  for (runs = 1;; ++runs) {
    try {
      const Data data = spread_unevenly(x, runs);
      Result result = is_path ? path(data, options, settings) : fit(data, options, settings);
      EXPECT_FALSE(std::filesystem::exists(file));
      return result;
    } catch (const Stopped&) {
      if (runs == 5000) throw;
    }
  }
}

void expect_resumes(const Matrix& x, FitOptions options, bool is_path = false) {
  if (options.certify) options.time_limit = kAmpleSeconds;
  const Data data = spread_unevenly(x, 0);
  const Result whole = is_path ? path(data, options) : fit(data, options);
  Index runs = 0;
  const Result resumed = in_many_runs(x, options, is_path, runs);
  EXPECT_GT(runs, 2);
  ASSERT_EQ(resumed.components.size(), whole.components.size());
  for (std::size_t j = 0; j < whole.components.size(); ++j) {
    const Component& expected = whole.components[j];
    const Component& found = resumed.components[j];
    EXPECT_TRUE(near(to_dense(found.loading, x.columns()), to_dense(expected.loading, x.columns())));
    EXPECT_EQ(found.iterations, expected.iterations);
    EXPECT_EQ(found.proven_optimal, expected.proven_optimal);
  }
}

}  // namespace

TEST(Library, SolvesOnEachHalfOfASplitCommunicator) {
  MPI_Comm half = MPI_COMM_NULL;
  const int color = world().rank() % 2;
  MPI_Comm_split(MPI_COMM_WORLD, color, 0, &half);
  const Communicator comm = mpi_communicator(half);
  const Matrix x = correlated(20, 11, color);
  const Result result = fit(own_columns_of(x, half, Partition::even(comm, 11)), {.cardinality = {3}, .certify = true});
  EXPECT_NEAR(result.components[0].explained_variance * 19 / exhaustive_optimum(inner_gram(centred(x)), 3), 1, 1e-9);
  MPI_Comm_free(&half);
}

TEST(Library, RefusesBadColumnsOnEveryRank) {
  const Vector values(world().rank() + 1 == world().size() ? 7 : 6, 1);
  EXPECT_THROW(Data::from_columns(MPI_COMM_WORLD, values, 3), InputError);
  EXPECT_THROW(Data::from_columns(MPI_COMM_WORLD, values, world().is_root() ? 0 : 3), InputError);
  EXPECT_THROW(Data::from_columns(MPI_COMM_WORLD, Vector(6), 3, {"only one"}), InputError);
  EXPECT_THROW(fit(spread_unevenly(gaussian(5, 4, 1), 1), {.cardinality = {5}}), InputError);
}

TEST(Checkpoint, EveryMethodResumesFromEveryStep) {
  for (int m = 0; m <= static_cast<int>(Method::elastic_net); ++m) {
    SCOPED_TRACE(m);
    const auto method = static_cast<Method>(m);
    expect_resumes(correlated(14, 24, m), {.method = method, .components = 2, .cardinality = {4}});
    if (method != Method::gpower && method != Method::gpower_block)
      expect_resumes(correlated(14, 24, m), {.method = method, .cardinality = {3}}, true);
  }
}

TEST(Checkpoint, TargetsConstraintsAndProofsResumeFromEveryStep) {
  const Matrix x = correlated(14, 20, 5);
  Index number = 0;
  for (const FitOptions& options :
       std::vector<FitOptions>{{.components = 2, .variance_target = 0.6},
                               {.method = Method::sc, .components = 2, .variance_target = 0.8},
                               {.components = 2, .cardinality = {4}, .joint = true, .max_iterations = 3},
                               {.components = 2, .cardinality = {8}, .nonnegative = true, .min_angle = 88},
                               {.choose_cardinality = true, .max_cardinality = 3, .folds = 2},
                               {.components = 2, .cardinality = {5}, .certify = true},
                               {.method = Method::sort, .cardinality = {5}, .certify = true, .bound = Bound::tree}}) {
    SCOPED_TRACE(number++);
    expect_resumes(x, options);
  }
  expect_resumes(x, {.cardinality = {4}, .certify = true}, true);
  expect_resumes(correlated(80, 12, 1), {.components = 2, .gamma = {0.1}});
}

TEST(Checkpoint, ResumesOnTheDataWhoseMissingValuesItFilled) {
  Matrix x = correlated(14, 20, 1);
  x(3, 5) = NAN;
  const Data data = spread_unevenly(x, 2);
  RunSettings settings{{.missing = Missing::mean}, {}, {.path = unused_path(), .wall_time = 1e-9}};
  EXPECT_THROW(fit(data, {.cardinality = {4}}, settings), Stopped);
  settings.checkpoint.wall_time.reset();
  EXPECT_EQ(fit(data, {.cardinality = {4}}, settings).components[0].cardinality, 4);
}

TEST(Checkpoint, AResumedStageGetsOnlyTheRestOfItsShare) {
  const FitOptions options{.time_limit = 9000};
  Eigensolver eigensolver(world(), EigensolverChoice::automatic);
  Journal::Records records;
  for (const double spent : {0, 1000, 2000}) {
    Monitor monitor;
    records["proof seconds"] = {pack(spent), {}};
    monitor.resume(records, 0);
    const spca::Run run{options, monitor, eigensolver};
    EXPECT_NEAR(run.share_of(run.deadline(world()), 1.0 / 3).remaining(), 3000 - spent, 60);
    EXPECT_EQ(monitor.journal().new_steps(), 0);
    records = monitor.journal().records();
  }
}

TEST(Checkpoint, ATreeThatIsStoppedOftenStillFindsTheOptimum) {
  for (Index seed = 0; seed < 6; ++seed) {
    const Matrix x = gaussian(30, 21, seed);
    Index runs = 0;
    // With little time the target comes down in stages, and the bound need only be true.
    const bool is_hurried = seed % 2 == 1;
    const FitOptions options{.method = Method::sort,
                             .cardinality = {6},
                             .certify = true,
                             .bound = Bound::tree,
                             .time_limit = is_hurried ? 0.1 * static_cast<double>(seed) : kAmpleSeconds};
    const Component found = in_many_runs(x, options, false, runs).components[0];
    const double ratio = found.upper_bound.value_or(0) * 29 / exhaustive_optimum(inner_gram(centred(x)), 6);
    EXPECT_GE(ratio, 1);
    EXPECT_TRUE(is_hurried || ratio < 1 + 1e-6) << ratio;
  }
}

}  // namespace spca::test
