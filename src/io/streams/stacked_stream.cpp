#include <algorithm>

#include "io/streams/row_sorter.hpp"
#include "io/streams/stack.hpp"

namespace spca {
namespace {

class StackedStream final : public SampleStream {
 public:
  StackedStream(const Communicator& comm, const Stack& stack, const ChosenPart& part, StreamSizes sizes)
      : samples_(part.samples.kept.count()), variables_(part.variables.kept.count()) {
    sizes.held_bytes /= std::ssize(stack.files);
    const Indices chosen = part.variables.kept.within(0, part.variables.kept.size());
    const auto scratch = std::make_shared<ScratchFile>();
    Index top = 0;
    for (const StackedFile& file : stack.files) {
      const Index size = file.matrix.samples().size;
      const Kept samples = kept_among(part.samples.kept, top, size);
      if (samples.count() > 0) {
        std::vector<bool> marks(file.matrix.variables().size);
        for (const Index j : chosen) marks[file.variables[j]] = true;
        const Kept variables(marks);
        std::vector<std::int32_t> places(variables_);
        for (Index j = 0; j < variables_; ++j)
          places[variables.place(file.variables[chosen[j]])] = static_cast<std::int32_t>(j);
        if (std::ranges::is_sorted(places)) places = std::vector<std::int32_t>();
        members_.push_back({stream_matrix(comm, file.matrix, samples, variables, sizes, blocks_, scratch), blocks_,
                            part.samples.kept.place(top), std::move(places)});
        blocks_ += members_.back().stream->blocks();
      }
      is_sparse_ = is_sparse_ || sparse_entries_of(file.matrix).has_value();
      top += size;
    }
  }

  Index samples() const override { return samples_; }
  Index variables() const override { return variables_; }
  bool is_sparse() const override { return is_sparse_; }
  Index blocks() const override { return blocks_; }

  Index first_sample(Index block) const override {
    const Member& member = member_with(block);
    return member.first_sample + member.stream->first_sample(block - member.first_block);
  }

  void open(const std::function<void(double)>& progress) const override {
    for (const Member& member : members_) {
      member.stream->open([&](double fraction) {
        const double done =
            static_cast<double>(member.first_block) + fraction * static_cast<double>(member.stream->blocks());
        if (progress) progress(done / static_cast<double>(blocks_));
      });
    }
  }

  void keep_for_later_passes() const override {
    for (const Member& member : members_) member.stream->keep_for_later_passes();
  }

  void read(Index block, const Visit& visit) const override {
    const Member& member = member_with(block);
    RowSorter sorter;
    member.stream->read(block - member.first_block, [&](SampleRows& rows) {
      rows.first += member.first_sample;
      if (!member.places.empty()) {
        for (std::int32_t& variable : rows.variables) variable = member.places[variable];
        sorter.sort(rows);
      }
      visit(rows);
    });
  }

 private:
  /// A file of which some samples are kept.
  struct Member {
    SharedStream stream;
    Index first_block;
    Index first_sample;
    std::vector<std::int32_t> places;  ///< Of its variables in the stack; empty if they are in the same order.
  };

  static Kept kept_among(const Kept& all, Index first, Index count) {
    if (all.is_all()) return Kept(count);
    std::vector<bool> marks(count);
    for (Index i = 0; i < count; ++i) marks[i] = all.has(first + i);
    return Kept(marks);
  }

  const Member& member_with(Index block) const {
    return *(std::ranges::upper_bound(members_, block, {}, &Member::first_block) - 1);
  }

  Index samples_;
  Index variables_;
  Index blocks_ = 0;
  bool is_sparse_ = false;
  std::vector<Member> members_;
};

}  // namespace

SharedStream stream_stack(const Communicator& comm, const Stack& stack, const ChosenPart& part,
                          const StreamSizes& sizes) {
  return std::make_shared<StackedStream>(comm, stack, part, sizes);
}

}  // namespace spca
