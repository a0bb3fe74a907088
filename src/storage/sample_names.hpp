#pragma once

#include <functional>
#include <memory>

#include "core/text.hpp"
#include "parallel/partition.hpp"

namespace spca {

/// The samples' names, or none. A rank holds them all, or an even share and a way to read the others. Copies share
/// them.
class SampleNames {
 public:
  using Reader = std::function<Names(Index first, Index count)>;

  SampleNames() = default;
  explicit SampleNames(Names all) : size_(std::ssize(all)), held_(std::make_shared<const Names>(std::move(all))) {}
  /// Reads this rank's share. Collective.
  SampleNames(const Communicator& comm, Index size, Reader read);

  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  std::string operator[](Index sample) const;
  /// It may read them, and does not communicate.
  Names all() const { return std::ssize(*held_) == size_ ? *held_ : read_(0, size_); }
  /// This rank's part of an even partition.
  std::span<const std::string> share(const Communicator& comm) const;
  /// All of them on every rank, with no tie to their file. Collective.
  SampleNames whole(const Communicator& comm) const;

 private:
  Index size_ = 0;
  Index first_ = 0;
  std::shared_ptr<const Names> held_ = std::make_shared<const Names>();
  Reader read_;
};

}  // namespace spca
