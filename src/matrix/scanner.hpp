#pragma once

#include <functional>
#include <optional>

#include "matrix/coarse_copy.hpp"
#include "spca/data/options.hpp"

namespace spca {

/// One pass over a rank's columns that finds the products |aᵢᵀxₗ| above a floor for each lane. It skips a column
/// only where a true ceiling on its product is under the floor, so what it finds is what a plain pass finds.
/// The ceilings come from
///   the norms:      ‖aᵢ‖‖x‖,
///   the last pass:  its ceiling at the x of that pass, plus ‖aᵢ‖ times the distance that x has moved,
///   the 8-bit copy, which is made once plain reads have wasted more than making it costs.
class Scanner {
 public:
  /// Takes a tile's finds, by ascending column within each lane, while those columns are in cache. It may raise the
  /// floors. Each slice of the columns has its own thread and its own floors.
  using Sink = std::function<void(int slice, std::span<Entry> found, std::span<double> floors)>;

  /// Column-lane products that all passes so far have taken.
  struct Counts {
    Index exact = 0;
    Index coarse = 0;
  };

  Scanner() = default;
  explicit Scanner(const Execution& execution) : execution_(execution) {}
  /// A copy shares the 8-bit copy, and starts without a last pass.
  Scanner(const Scanner& other) : execution_(other.execution_), shared_(other.shared_) {}
  Scanner& operator=(const Scanner& other) { return *this = Scanner(other); }
  Scanner(Scanner&&) noexcept = default;
  Scanner& operator=(Scanner&&) noexcept = default;

  const Execution& execution() const { return execution_; }
  const Counts& counts() const { return shared_->counts; }
  /// For a pass over this many columns.
  int slices(const LocalColumns& columns, Index count) const;

  /// For a sink that keeps only each lane's `kept` largest magnitudes, among those of all the ranks of `comm`.
  struct Lead {
    Index kept;
    Communicator comm;
  };

  /// With a lead, the floors can start higher, and the pass is collective.
  void scan(const LocalColumns& columns, const Matrix& x, Vector floors, const Sink& sink,
            const std::optional<Lead>& lead = {});
  /// The columns have changed.
  void forget_last_pass() { last_x_ = {}; }

 private:
  class Pass;

  struct Shared {
    std::optional<CoarseCopy> copy;
    double wasted_passes = 0;
    Counts counts;
  };

  Vector drifts_to(const LocalColumns& columns, const Matrix& x);

  Execution execution_;
  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  Matrix last_x_;
  Matrix ceilings_;  ///< Lanes × columns, at last_x_.
};

}  // namespace spca
