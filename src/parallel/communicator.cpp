#include "parallel/communicator.hpp"

#include <algorithm>
#include <exception>
#include <new>

namespace spca {
namespace {

/// Holds the first error back, and skips later work, while the messages that are under way are still taken.
class DeferredError {
 public:
  template <class Work>
  void attempt(Work&& work) {
    try {
      if (!error_) work();
    } catch (...) {
      error_ = std::current_exception();
    }
  }

  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

 private:
  std::exception_ptr error_;
};

}  // namespace

Communicator::Communicator() : Communicator(std::make_shared<const Transport>()) {}

Communicator::Communicator(std::shared_ptr<const Transport> transport)
    : transport_(std::move(transport)), rank_(transport_->rank()), size_(transport_->size()) {}

void Communicator::allreduce_and_poll(std::span<double> values, Reduction reduction) const {
  constexpr Index kLongestCopied = Index{1} << 20;
  Interrupter* const interrupter = *interrupter_;
  if (interrupter == nullptr) return transport_->allreduce(values, reduction);
  if (std::ssize(values) > kLongestCopied) {
    transport_->allreduce(values, reduction);
    values = {};
  }
  Vector message(values.size() + 1);
  std::ranges::copy(values, message.begin());
  message.back() = interrupter->is_wanted() ? 1 : 0;
  transport_->allreduce(std::span(message), reduction);
  std::copy_n(message.begin(), values.size(), values.begin());
  if (message.back() == 0) return;
  // Its own messages are not interrupted, and nor are any after it has thrown.
  *interrupter_ = nullptr;
  interrupter->interrupt();
  *interrupter_ = interrupter;
}

void Communicator::allreduce_sum(std::span<double> values) const { allreduce_and_poll(values, Reduction::sum); }

void Communicator::allreduce_sum(std::span<Index> values) const { transport_->allreduce(values, Reduction::sum); }

void Communicator::allreduce_max(std::span<double> values) const { allreduce_and_poll(values, Reduction::largest); }

double Communicator::allreduce_sum(double value) const {
  allreduce_sum(std::span(&value, 1));
  return value;
}

Index Communicator::allreduce_sum(Index value) const {
  allreduce_sum(std::span(&value, 1));
  return value;
}

double Communicator::allreduce_max(double value) const {
  allreduce_max(std::span(&value, 1));
  return value;
}

Index Communicator::allreduce_min(Index value) const {
  transport_->allreduce(std::span(&value, 1), Reduction::least);
  return value;
}

void Communicator::gather_bytes(const Bytes& mine, const std::function<void(const Bytes&)>& use) const {
  // Neighbouring ranks share a collective, up to this size.
  constexpr Index kBatchBytes = Index{16} << 20;
  Indices sizes(size_);
  sizes[rank_] = std::ssize(mine);
  allreduce_sum(sizes);
  DeferredError error;
  if (is_root()) error.attempt([&] { use(mine); });
  for (int first = 1, end = 1; first < size_; first = end) {
    std::vector<int> counts(size_);
    for (Index total = 0; end < size_ && (total += sizes[end]) <= kBatchBytes; ++end)
      counts[end] = static_cast<int>(sizes[end]);
    if (end == first) {
      if (rank_ == first) transport_->send(0, mine);
      if (is_root()) error.attempt([&, piece = transport_->receive(first)] { use(piece); });
      ++end;
      continue;
    }
    const Bytes batch = transport_->gatherv(std::string_view(mine).substr(0, counts[rank_]), counts);
    for (Index from = first, offset = 0; is_root() && from < end; offset += sizes[from++])
      error.attempt([&] { use(batch.substr(offset, sizes[from])); });
  }
  agree([&] { error.rethrow(); });
}

void Communicator::scatter_bytes(const std::function<void(const SendBytes&)>& produce,
                                 const std::function<void(const Bytes&)>& consume) const {
  DeferredError error;
  if (is_root()) {
    error.attempt([&] { produce([&](int to, const Bytes& bytes) { transport_->send(to, bytes); }); });
    for (int to = 1; to < size_; ++to) transport_->send(to, {});
  } else {
    for (Bytes piece = transport_->receive(0); !piece.empty(); piece = transport_->receive(0))
      error.attempt([&] { consume(piece); });
  }
  agree([&] { error.rethrow(); });
}

void Communicator::agree(const std::function<void()>& work) const {
  std::string message;
  bool bad_input = false;
  bool failed = true;
  try {
    work();
    failed = false;
  } catch (const InputError& error) {
    message = error.what();
    bad_input = true;
  } catch (const std::bad_alloc&) {
    message = fmt::format("rank {} ran out of memory; use more nodes, or ask for more memory on each", rank_);
  } catch (const std::exception& error) {
    message = error.what();
  }
  const int first = static_cast<int>(allreduce_min(failed ? rank_ : size_));
  if (first == size_) return;
  bcast(message, first);
  bcast(bad_input, first);
  if (bad_input) throw InputError(message);
  throw RunError(message);
}

void Communicator::agree_on_root(const std::function<void()>& work) const {
  agree([&] {
    if (is_root()) work();
  });
}

}  // namespace spca
