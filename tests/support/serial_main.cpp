#include "core/threads.hpp"
#include "support/fixtures.hpp"

spca::Communicator spca::test::world() { return {}; }

const char* spca::test::shared_eigensolver() { return "lapack"; }

int main(int argc, char** argv) {
  spca::set_blas_threads(1);
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
