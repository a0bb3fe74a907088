// Sits between the program and MPI, through the profiling interface, and between it and the disk.
//   SPY_COUNTS=PREFIX      writes each collective's calls and bytes to PREFIX.RANK as JSON
//   SPY_KILL_AFTER=N       kills the last rank at its N-th allreduce
//   SPY_STARVE_AFTER=N     makes the last rank's allocations fail from its N-th allreduce on
//   SPY_SIGNAL_AFTER=N     sends SIGUSR1 to the last rank alone at its N-th allreduce
//   SPY_KILL_IN_WRITE=N    kills rank 0 halfway through its N-th write to a file of spca's
//   SPY_LOCK_ERROR=N       makes every flock fail with errno N, as on a mount without locks
#include <dlfcn.h>
#include <mpi.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <new>
#include <string>

namespace {

struct Tally {
  long calls = 0;
  long bytes = 0;
};

std::map<std::string, Tally> tallies;
bool is_starved = false;

long setting(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtol(text, nullptr, 10) : -1;
}

int world_value(int (*ask)(MPI_Comm, int*)) {
  int value = 0;
  ask(MPI_COMM_WORLD, &value);
  return value;
}

long tally(const char* name, long count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  tallies[name].bytes += count * size;
  return ++tallies[name].calls;
}

long total_of(const int* counts, MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  long total = 0;
  for (int rank = 0; rank < ranks; ++rank) total += counts[rank];
  return total;
}

bool is_partial_file(int descriptor) {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored).extension() ==
         ".partial";
}

}  // namespace

void* operator new(std::size_t size) {
  void* memory = is_starved ? nullptr : std::malloc(size + 1);
  if (memory == nullptr) {
    is_starved = false;
    throw std::bad_alloc();
  }
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm) {
  const long calls = tally("allreduce", count, type);
  if (world_value(PMPI_Comm_rank) + 1 == world_value(PMPI_Comm_size)) {
    if (calls == setting("SPY_KILL_AFTER")) std::raise(SIGKILL);
    if (calls == setting("SPY_SIGNAL_AFTER")) std::raise(SIGUSR1);
    is_starved |= calls == setting("SPY_STARVE_AFTER");
  }
  return PMPI_Allreduce(in, out, count, type, operation, comm);
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  tally("broadcast", count, type);
  return PMPI_Bcast(data, count, type, root, comm);
}

int MPI_Exscan(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm) {
  tally("scan", count, type);
  return PMPI_Exscan(in, out, count, type, operation, comm);
}

int MPI_Allgatherv(const void* in, int count, MPI_Datatype type, void* out, const int* counts, const int* places,
                   MPI_Datatype out_type, MPI_Comm comm) {
  tally("gather", total_of(counts, comm), out_type);
  return PMPI_Allgatherv(in, count, type, out, counts, places, out_type, comm);
}

int MPI_Alltoallv(const void* in, const int* counts, const int* places, MPI_Datatype type, void* out,
                  const int* out_counts, const int* out_places, MPI_Datatype out_type, MPI_Comm comm) {
  tally("exchange", total_of(out_counts, comm), out_type);
  return PMPI_Alltoallv(in, counts, places, type, out, out_counts, out_places, out_type, comm);
}

int MPI_Reduce_scatter(const void* in, void* out, const int* counts, MPI_Datatype type, MPI_Op operation,
                       MPI_Comm comm) {
  tally("reduce_scatter", total_of(counts, comm), type);
  return PMPI_Reduce_scatter(in, out, counts, type, operation, comm);
}

int MPI_Gatherv(const void* in, int count, MPI_Datatype type, void* out, const int* counts, const int* places,
                MPI_Datatype out_type, int root, MPI_Comm comm) {
  tally("gather_to_root", total_of(counts, comm), out_type);
  return PMPI_Gatherv(in, count, type, out, counts, places, out_type, root, comm);
}

int MPI_Recv(void* data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status* status) {
  tally("receive", count, type);
  return PMPI_Recv(data, count, type, from, tag, comm, status);
}

int MPI_Finalize() {
  if (const char* prefix = std::getenv("SPY_COUNTS")) {
    std::FILE* file = std::fopen((prefix + ("." + std::to_string(world_value(PMPI_Comm_rank)))).c_str(), "w");
    char before = '{';
    for (const auto& [name, counted] : tallies) {
      std::fprintf(file, R"(%c"%s": [%ld, %ld])", before, name.c_str(), counted.calls, counted.bytes);
      before = ',';
    }
    std::fputs("}\n", file);
    std::fclose(file);
  }
  return PMPI_Finalize();
}

int flock(int descriptor, int operation) noexcept {
  static const auto real = reinterpret_cast<int (*)(int, int)>(dlsym(RTLD_NEXT, "flock"));
  if (setting("SPY_LOCK_ERROR") <= 0) return real(descriptor, operation);
  errno = static_cast<int>(setting("SPY_LOCK_ERROR"));
  return -1;
}

ssize_t pwrite(int descriptor, const void* bytes, size_t count, off_t offset) {
  static const auto real = reinterpret_cast<decltype(&pwrite)>(dlsym(RTLD_NEXT, "pwrite"));
  static long writes = 0;
  if (setting("SPY_KILL_IN_WRITE") > 0 && is_partial_file(descriptor) && ++writes == setting("SPY_KILL_IN_WRITE")) {
    real(descriptor, bytes, count / 2, offset);
    std::raise(SIGKILL);
  }
  return real(descriptor, bytes, count, offset);
}

ssize_t pwrite64(int descriptor, const void* bytes, size_t count, off64_t offset) {
  return pwrite(descriptor, bytes, count, offset);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
