// Preloaded into a job whose ranks are all on one machine, it gives each rank the clock that it would have with a core
// of its own. The clock runs while the rank computes. A message moves it to the sender's time, plus the message's cost.
// std::chrono::steady_clock shows this clock, so --profile and the time limits follow it.
// At the end, rank 0 writes the latest clock and the largest peak memory to the file that CRITICAL_PATH names.
#include <mpi.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <numeric>

namespace {

constexpr double kHopSeconds = 2e-6;
constexpr double kBytesPerSecond = 5e9;

/// The times at which one rank sent its last messages to another. All ranks share this memory.
struct Postmarks {
  std::array<double, 256> times;
  std::size_t sent;
  std::size_t received;
};

double clock_seconds = 0;
double resumed_at = 0;
long collectives = 0;
Postmarks* postmarks = nullptr;
MPI_Win window = MPI_WIN_NULL;

double processor_seconds() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

/// The clock stands still while one of these lives.
struct Waiting {
  Waiting() { clock_seconds += processor_seconds() - resumed_at; }
  ~Waiting() { resumed_at = processor_seconds(); }
  Waiting(const Waiting&) = delete;
  Waiting& operator=(const Waiting&) = delete;
};

int ask(int (*question)(MPI_Comm, int*), MPI_Comm comm) {
  int answer = 0;
  question(comm, &answer);
  return answer;
}

double seconds_for(double count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  return count * size / kBytesPerSecond;
}

double total_of(const int* counts, MPI_Comm comm) {
  return std::accumulate(counts, counts + ask(PMPI_Comm_size, comm), 0.0);
}

/// It ends when the last rank has come, a tree has been crossed, and the busiest rank has moved its bytes.
template <class Call>
int collective(MPI_Comm comm, double transfer_seconds, Call&& call) {
  const Waiting waiting;
  const int hops = static_cast<int>(std::bit_width(static_cast<unsigned>(ask(PMPI_Comm_size, comm) - 1)));
  if (hops > 0) {
    std::array<double, 2> latest{clock_seconds, transfer_seconds};
    PMPI_Allreduce(MPI_IN_PLACE, latest.data(), latest.size(), MPI_DOUBLE, MPI_MAX, comm);
    clock_seconds = latest[0] + hops * kHopSeconds + latest[1];
    ++collectives;
  }
  return call();
}

int in_world(int rank, MPI_Comm comm) {
  std::array<MPI_Group, 2> groups{};
  PMPI_Comm_group(comm, groups.data());
  PMPI_Comm_group(MPI_COMM_WORLD, &groups[1]);
  int found = 0;
  PMPI_Group_translate_ranks(groups[0], 1, &rank, groups[1], &found);
  for (MPI_Group& group : groups) PMPI_Group_free(&group);
  return found;
}

Postmarks& between(int from, int to) { return postmarks[from * ask(PMPI_Comm_size, MPI_COMM_WORLD) + to]; }

template <class Call>
int sending(int to, MPI_Comm comm, Call&& call) {
  const Waiting waiting;
  Postmarks& marks = between(ask(PMPI_Comm_rank, MPI_COMM_WORLD), in_world(to, comm));
  marks.times[marks.sent++ % marks.times.size()] = clock_seconds;
  return call();
}

void start_clock() {
  const int ranks = ask(PMPI_Comm_size, MPI_COMM_WORLD);
  const bool is_root = ask(PMPI_Comm_rank, MPI_COMM_WORLD) == 0;
  MPI_Aint bytes = is_root ? static_cast<MPI_Aint>(sizeof(Postmarks)) * ranks * ranks : 0;
  int unit = 1;
  PMPI_Win_allocate_shared(bytes, unit, MPI_INFO_NULL, MPI_COMM_WORLD, &postmarks, &window);
  PMPI_Win_shared_query(window, 0, &bytes, &unit, &postmarks);
  resumed_at = processor_seconds();
}

}  // namespace

std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept {
  const std::chrono::duration<double> seconds(clock_seconds + processor_seconds() - resumed_at);
  return time_point(std::chrono::duration_cast<duration>(seconds));
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int MPI_Init_thread(int* count, char*** arguments, int required, int* provided) {
  const int status = PMPI_Init_thread(count, arguments, required, provided);
  start_clock();
  return status;
}

int MPI_Finalize() {
  const Waiting waiting;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::array<double, 2> most{clock_seconds, static_cast<double>(usage.ru_maxrss) * 1024 / 1e6};
  PMPI_Allreduce(MPI_IN_PLACE, most.data(), most.size(), MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  const char* path = std::getenv("CRITICAL_PATH");
  if (path != nullptr && ask(PMPI_Comm_rank, MPI_COMM_WORLD) == 0) {
    std::ofstream(path) << most[0] << ' ' << most[1] << ' ' << collectives << '\n';
  }
  PMPI_Win_free(&window);
  return PMPI_Finalize();
}

// A long reduction or broadcast is a scatter and an allgather, so it moves the bytes twice.
int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm) {
  return collective(comm, 2 * seconds_for(count, type),
                    [&] { return PMPI_Allreduce(in, out, count, type, operation, comm); });
}

int MPI_Reduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation, int root, MPI_Comm comm) {
  return collective(comm, 2 * seconds_for(count, type),
                    [&] { return PMPI_Reduce(in, out, count, type, operation, root, comm); });
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  return collective(comm, 2 * seconds_for(count, type), [&] { return PMPI_Bcast(data, count, type, root, comm); });
}

int MPI_Exscan(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm) {
  return collective(comm, seconds_for(count, type), [&] { return PMPI_Exscan(in, out, count, type, operation, comm); });
}

int MPI_Reduce_scatter(const void* in, void* out, const int* counts, MPI_Datatype type, MPI_Op operation,
                       MPI_Comm comm) {
  return collective(comm, seconds_for(total_of(counts, comm), type),
                    [&] { return PMPI_Reduce_scatter(in, out, counts, type, operation, comm); });
}

int MPI_Allgather(const void* in, int count, MPI_Datatype type, void* out, int out_count, MPI_Datatype out_type,
                  MPI_Comm comm) {
  return collective(comm, seconds_for(out_count, out_type) * ask(PMPI_Comm_size, comm),
                    [&] { return PMPI_Allgather(in, count, type, out, out_count, out_type, comm); });
}

int MPI_Allgatherv(const void* in, int count, MPI_Datatype type, void* out, const int* counts, const int* places,
                   MPI_Datatype out_type, MPI_Comm comm) {
  return collective(comm, seconds_for(total_of(counts, comm), out_type),
                    [&] { return PMPI_Allgatherv(in, count, type, out, counts, places, out_type, comm); });
}

int MPI_Gatherv(const void* in, int count, MPI_Datatype type, void* out, const int* counts, const int* places,
                MPI_Datatype out_type, int root, MPI_Comm comm) {
  return collective(comm, ask(PMPI_Comm_rank, comm) == root ? seconds_for(total_of(counts, comm), out_type) : 0,
                    [&] { return PMPI_Gatherv(in, count, type, out, counts, places, out_type, root, comm); });
}

int MPI_Alltoall(const void* in, int count, MPI_Datatype type, void* out, int out_count, MPI_Datatype out_type,
                 MPI_Comm comm) {
  return collective(comm, seconds_for(count, type) * ask(PMPI_Comm_size, comm),
                    [&] { return PMPI_Alltoall(in, count, type, out, out_count, out_type, comm); });
}

int MPI_Alltoallv(const void* in, const int* counts, const int* places, MPI_Datatype type, void* out,
                  const int* out_counts, const int* out_places, MPI_Datatype out_type, MPI_Comm comm) {
  const double seconds =
      std::max(seconds_for(total_of(counts, comm), type), seconds_for(total_of(out_counts, comm), out_type));
  return collective(comm, seconds, [&] {
    return PMPI_Alltoallv(in, counts, places, type, out, out_counts, out_places, out_type, comm);
  });
}

int MPI_Barrier(MPI_Comm comm) {
  return collective(comm, 0, [&] { return PMPI_Barrier(comm); });
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* made) {
  return collective(comm, 0, [&] { return PMPI_Comm_dup(comm, made); });
}

int MPI_Comm_create(MPI_Comm comm, MPI_Group group, MPI_Comm* made) {
  return collective(comm, 0, [&] { return PMPI_Comm_create(comm, group, made); });
}

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm* made) {
  return collective(comm, 0, [&] { return PMPI_Comm_split(comm, colour, key, made); });
}

int MPI_Comm_split_type(MPI_Comm comm, int kind, int key, MPI_Info info, MPI_Comm* made) {
  return collective(comm, 0, [&] { return PMPI_Comm_split_type(comm, kind, key, info, made); });
}

int MPI_Send(const void* data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  return sending(to, comm, [&] { return PMPI_Send(data, count, type, to, tag, comm); });
}

int MPI_Ssend(const void* data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  return sending(to, comm, [&] { return PMPI_Ssend(data, count, type, to, tag, comm); });
}

int MPI_Isend(const void* data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request* request) {
  return sending(to, comm, [&] { return PMPI_Isend(data, count, type, to, tag, comm, request); });
}

int MPI_Recv(void* data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status* status) {
  const Waiting waiting;
  MPI_Status own{};
  const int outcome = PMPI_Recv(data, count, type, from, tag, comm, &own);
  if (status != MPI_STATUS_IGNORE) *status = own;
  Postmarks& marks = between(in_world(own.MPI_SOURCE, comm), ask(PMPI_Comm_rank, MPI_COMM_WORLD));
  const double sent_at = marks.times[marks.received++ % marks.times.size()];
  clock_seconds = std::max(clock_seconds, sent_at + kHopSeconds) + seconds_for(count, type);
  return outcome;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
