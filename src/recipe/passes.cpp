#include "recipe/passes.hpp"

#include <algorithm>

#include "core/profile.hpp"

namespace spca {

void Passes::run(const std::string& stage, const SampleStream::Visit& visit,
                 const std::function<void(Index)>& end_round, Index first_block) const {
  const auto report = [&](const std::string& name, double fraction) {
    if (progress && comm.is_root()) progress({name, fraction});
  };
  const Index blocks = stream->blocks();
  const ProfiledStage marked(stage);
  tally(&Tallies::passes);
  if (first_block < blocks) stream->open([&](double fraction) { report("sorting the samples", fraction); });
  for (Index done = first_block; done < blocks;) {
    report(stage, static_cast<double>(done) / static_cast<double>(blocks));
    const Index end = std::min(blocks, (done / comm.size() + 1) * comm.size());
    const Index mine = done / comm.size() * comm.size() + comm.rank();
    comm.agree([&] {
      if (mine >= done && mine < end) stream->read(mine, visit);
    });
    done = end;
    if (end_round) end_round(done);
    // A request to stop rides on this.
    comm.allreduce_max(0.0);
  }
  stream->close();
}

void Passes::add_up(const std::string& stage, std::span<double> sums, const SampleStream::Visit& visit,
                    const std::function<void()>& flush) const {
  Frame frame(journal, stage);
  // Between steps, rank 0 holds the sums so far.
  const auto leave_to_root = [&](Index done) {
    if (!comm.is_root() && done < stream->blocks()) std::ranges::fill(sums, 0);
  };
  Index first_block = 0;
  if (Vector saved; frame.restore(first_block, saved)) {
    if (saved.size() != sums.size() || first_block < 0) throw BadPacking();
    std::ranges::copy(saved, sums.begin());
    leave_to_root(first_block);
  }
  StepSpacer spacer;
  const auto end_round = [&](Index done) {
    if (done < stream->blocks() && !spacer.is_due(comm, frame)) return;
    spacer.take([&] {
      if (flush) flush();
      comm.allreduce_sum(sums);
      if (frame.is_kept()) frame.step(done, to_vector(sums));
      leave_to_root(done);
    });
  };
  run(stage, visit, end_round, first_block);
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
