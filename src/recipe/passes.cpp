#include "recipe/passes.hpp"

#include <algorithm>
#include <mutex>

#include "core/profile.hpp"
#include "core/threads.hpp"

namespace spca {

namespace {

/// The libraries behind a stream take one thread at a time, so a thread lets go of the lock only while it visits.
void read_in_turn(const SampleStream& stream, Index block, std::mutex& reading, const SampleStream::Visit& visit) {
  struct Unlocked {
    std::mutex& lock;
    ~Unlocked() { lock.lock(); }
  };
  const std::lock_guard lock(reading);
  stream.read(block, [&](SampleRows& rows) {
    reading.unlock();
    const Unlocked until_the_end{reading};
    visit(rows);
  });
}

}  // namespace

void Passes::run(const std::string& stage, const std::function<void(int, SampleRows&)>& visit,
                 const std::function<void(Index)>& end_round, Index first_block) const {
  const auto report = [&](const std::string& name, double fraction) {
    if (progress && comm.is_root()) progress({name, fraction});
  };
  const Index blocks = stream->blocks();
  const ProfiledStage marked(stage);
  tally(&Tallies::passes);
  if (first_block < blocks) stream->open([&](double fraction) { report("sorting the samples", fraction); });
  std::mutex reading;
  for (Index done = first_block; done < blocks;) {
    report(stage, static_cast<double>(done) / static_cast<double>(blocks));
    const Index first = done / comm.size() * comm.size();
    const Index end = std::min(blocks, first + Index{threads} * comm.size());
    comm.agree([&] {
      for_each_slice(threads, threads, [&](int thread, Index /*begin*/, Index /*end*/) {
        const Index mine = first + Index{thread} * comm.size() + comm.rank();
        if (mine >= done && mine < end)
          read_in_turn(*stream, mine, reading, [&](SampleRows& rows) { visit(thread, rows); });
      });
    });
    done = end;
    if (end_round) end_round(done);
    // A request to stop rides on this.
    comm.allreduce_max(0.0);
  }
  stream->close();
}

void Passes::add_up(const std::string& stage, std::span<double> sums,
                    const std::function<void(const Share&, SampleRows&)>& visit,
                    const std::function<void(const Share&)>& flush,
                    const std::function<Vector(Vector)>& migrate) const {
  Matrix of_others(std::ssize(sums), threads - 1);
  const auto share = [&](int thread) { return Share{thread, thread == 0 ? sums : of_others.column(thread - 1)}; };
  Frame frame(journal, stage);
  // Between steps, rank 0 holds the sums so far.
  const auto leave_to_root = [&](Index done) {
    if (!comm.is_root() && done < stream->blocks()) std::ranges::fill(sums, 0);
  };
  Index first_block = 0;
  if (Vector saved; frame.restore(first_block, saved)) {
    if (migrate) saved = migrate(std::move(saved));
    if (saved.size() != sums.size() || first_block < 0) throw BadPacking();
    std::ranges::copy(saved, sums.begin());
    leave_to_root(first_block);
  }
  StepSpacer spacer;
  const auto end_round = [&](Index done) {
    if (done < stream->blocks() && !spacer.is_due(comm, frame)) return;
    spacer.take([&] {
      if (flush)
        for_each_slice(threads, threads, [&](int thread, Index /*begin*/, Index /*end*/) { flush(share(thread)); });
      for (Index other = 0; other < of_others.columns(); ++other) add_scaled(sums, 1, of_others.column(other));
      std::ranges::fill(of_others.values(), 0);
      comm.allreduce_sum(sums);
      if (frame.is_kept()) frame.step(done, to_vector(sums));
      leave_to_root(done);
    });
  };
  run(
      stage, [&](int thread, SampleRows& rows) { visit(share(thread), rows); }, end_round, first_block);
}

Index Passes::visit_first(Index samples, const SampleStream::Visit& visit) const {
  stream->open([](double /*fraction*/) {});
  Index block = 0;
  for (; block < stream->blocks() && stream->first_sample(block) < samples; ++block) {
    comm.agree([&] {
      if (block % comm.size() == comm.rank()) stream->read(block, visit);
    });
  }
  return block < stream->blocks() ? stream->first_sample(block) : stream->samples();
}

}  // namespace spca
