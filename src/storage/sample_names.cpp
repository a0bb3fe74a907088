#include "storage/sample_names.hpp"

#include <iterator>

namespace spca {

SampleNames::SampleNames(const Communicator& comm, Index size, Reader read) : size_(size) {
  // So many take a few megabytes on their way in.
  constexpr Index kAtOnce = Index{1} << 14;
  const Partition shares = Partition::even(comm, size);
  Names own;
  comm.agree([&] {
    own.reserve(shares.count());
    for (Index done = 0; done < shares.count(); done += kAtOnce)
      std::ranges::move(read(shares.first() + done, std::min(kAtOnce, shares.count() - done)), std::back_inserter(own));
  });
  first_ = shares.first();
  held_ = std::make_shared<const Names>(std::move(own));
  if (comm.size() > 1) read_ = std::move(read);
}

std::string SampleNames::operator[](Index sample) const {
  return sample >= first_ && sample < first_ + std::ssize(*held_) ? (*held_)[sample - first_] : read_(sample, 1)[0];
}

std::span<const std::string> SampleNames::share(const Communicator& comm) const {
  const Partition shares = Partition::even(comm, size_);
  return std::span(*held_).subspan(shares.first() - first_, shares.count());
}

SampleNames SampleNames::whole(const Communicator& comm) const {
  return read_ ? SampleNames(comm.allgatherv(*held_)) : *this;
}

}  // namespace spca
