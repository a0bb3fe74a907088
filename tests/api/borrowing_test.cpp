#include <sys/mman.h>
#include <unistd.h>

#include "spca/process.hpp"
#include "spca/spca.hpp"
#include "support/fixtures.hpp"

namespace spca::test {
namespace {

/// A read-only copy that ends at a page which may not be touched, so that a write or a read beyond it is fatal.
template <class T>
class Guarded {
 public:
  template <class From>
  explicit Guarded(const std::vector<From>& values) : count_(values.size()) {
    const Index page = sysconf(_SC_PAGESIZE);
    const Index usable = round_up(std::ssize(values) * Index{sizeof(T)} + 1, page);
    bytes_ = usable + page;
    memory_ = static_cast<char*>(mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    first_ = reinterpret_cast<T*>(memory_ + usable) - count_;
    std::ranges::transform(values, first_, [](From value) { return static_cast<T>(value); });
    mprotect(memory_, usable, PROT_READ);
    mprotect(memory_ + usable, page, PROT_NONE);
  }
  ~Guarded() { munmap(memory_, bytes_); }
  Guarded(const Guarded&) = delete;
  Guarded& operator=(const Guarded&) = delete;

  std::span<const T> span() const { return {first_, count_}; }

 private:
  std::size_t count_;
  Index bytes_;
  char* memory_;
  T* first_;
};

template <class Value, class Position>
void expect_borrowed_fits_agree(Index seed) {
  Matrix x = correlated(25 + seed % 7, 30, seed);
  for (double& value : x.values()) value = std::abs(value) < 1 ? 0 : static_cast<float>(value);
  if (seed % 3 == 0) x(x.rows() - 1, 29) = x(3, 4) = NAN;
  const FitOptions options{.cardinality = {5, 3}};
  const RunSettings settings{{.scale = true, .missing = Missing::mean}};
  const Result expected = fit_matrix(x, options, 0, settings.preprocessing);

  const Partition part = uneven_partition(x.columns(), seed);
  const Matrix own = x.select_columns(part.own_range());
  for (const Order order : {Order::by_variable, Order::by_sample}) {
    const Matrix lines = order == Order::by_variable ? own : own.transposed();
    Vector values;
    Indices indices;
    Indices starts{0};
    for (Index j = 0; j < lines.columns(); ++j) {
      std::ranges::copy(support_of(lines.column(j)), std::back_inserter(indices));
      std::ranges::copy_if(lines.column(j), std::back_inserter(values), [](double v) { return v != 0; });
      starts.push_back(std::ssize(values));
    }
    const Guarded<Value> dense(to_vector(lines.values()));
    const Guarded<Value> nonzeros(values);
    const Guarded<Position> places(indices);
    for (const Data& data : {Data::borrow(MPI_COMM_WORLD, DenseArray{dense.span(), x.rows(), order}),
                             Data::borrow(MPI_COMM_WORLD, SparseArray{nonzeros.span(), places.span(), starts, x.rows(),
                                                                      part.count(), order})}) {
      const Result result = fit(data, options, settings);
      for (Index j = 0; j < 2; ++j)
        EXPECT_TRUE(near(result.components[j].scores, expected.components[j].scores)) << seed;
      EXPECT_EQ(data.summarize().missing, seed % 3 == 0 ? 2 : 0);
    }
  }
}

}  // namespace

TEST(Borrowing, GivesTheSameFitAndStaysWithinTheArraysOnEveryInstructionSet) {
  Index seed = 0;
  for (const std::string& name : process::instruction_sets()) {
    process::use_instruction_set(name);
    for (int round = 0; round < 2; ++round) {
      expect_borrowed_fits_agree<float, std::int32_t>(seed++);
      expect_borrowed_fits_agree<float, std::int64_t>(seed++);
      expect_borrowed_fits_agree<double, std::int32_t>(seed++);
      expect_borrowed_fits_agree<double, std::int64_t>(seed++);
    }
  }
  process::use_instruction_set(process::instruction_sets()[0]);
}

TEST(Borrowing, ReadsColumnsWhereTheyLieAndSumsRepeats) {
  Vector values{1, 2, 4};
  const Indices starts{0, 3};
  const Indices sorted{0, 1, 2};
  const Data dense = Data::borrow(MPI_COMM_WORLD, DenseArray{values, 3});
  const Data sparse = Data::borrow(MPI_COMM_WORLD, SparseArray{values, sorted, starts, 3, 1});
  const Data repeated = Data::borrow(MPI_COMM_WORLD, SparseArray{values, Indices{2, 0, 2}, starts, 3, 1});
  values[0] = 11;
  EXPECT_EQ(dense.summarize().sum, 17 * world().size());
  EXPECT_EQ(sparse.summarize().sum, 17 * world().size());
  EXPECT_EQ(repeated.summarize().sum_of_squares, 29 * world().size());
}

TEST(Borrowing, RefusesOneRanksBadArrayOnAll) {
  const Vector values{1, 2};
  const auto borrow = [&](const Indices& indices, const Indices& starts) {
    const Indices good{0, 1};
    const Indices good_starts{0, 1, 2};
    const bool is_bad = world().rank() + 1 == world().size();
    Data::borrow(MPI_COMM_WORLD, SparseArray{values, is_bad ? indices : good, is_bad ? starts : good_starts, 3, 2});
  };
  EXPECT_THROW(borrow({0, 3}, {0, 1, 2}), InputError);
  EXPECT_THROW(borrow({0, -1}, {0, 1, 2}), InputError);
  EXPECT_THROW(borrow({0, 1}, {0, 3, 2}), InputError);
  EXPECT_THROW(borrow({0, 1}, {0, 2}), InputError);
  EXPECT_THROW(borrow({0}, {0, 1, 2}), InputError);
}

}  // namespace spca::test
