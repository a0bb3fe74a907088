#include "parallel/serial_transport.hpp"

#include <algorithm>
#include <stdexcept>

namespace spca {
namespace {

class SerialTransport final : public Transport {
 public:
  int rank() const override { return 0; }
  int size() const override { return 1; }
  int ranks_on_node() const override { return 1; }

  void allreduce(std::span<double> /*values*/, Reduction /*reduction*/) const override {}
  void allreduce(std::span<Index> /*values*/, Reduction /*reduction*/) const override {}
  void exscan_sum(std::span<Index> values) const override { std::ranges::fill(values, 0); }
  void allreduce_largest(std::span<double> /*lists*/, Index /*length*/) const override {}
  void bcast(void* /*data*/, std::size_t /*bytes*/, int /*from*/) const override {}
  std::vector<Bytes> allgatherv(const Bytes& mine) const override { return {mine}; }
  void alltoallv(const void* items, const std::vector<int>& counts, int item_bytes,
                 const std::function<void*(Index)>& make_room) const override {
    std::copy_n(static_cast<const char*>(items), Index{counts[0]} * item_bytes,
                static_cast<char*>(make_room(counts[0])));
  }
  void send(int /*to*/, const Bytes& /*bytes*/) const override { throw std::logic_error("there is no other rank"); }
  Bytes receive(int /*from*/) const override { throw std::logic_error("there is no other rank"); }

  std::optional<Spectrum> shared_spectrum(const Matrix& /*a*/, EigenRange /*range*/) const override {
    return std::nullopt;
  }
};

}  // namespace

std::shared_ptr<const Transport> serial_transport() {
  static const auto transport = std::make_shared<const SerialTransport>();
  return transport;
}

}  // namespace spca
