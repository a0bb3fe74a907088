#include <limits>
#include <map>

#include "io/streams/streaming.hpp"

namespace spca {
namespace {

/// Appends the values as `Narrow`, unless that would change one.
template <class Narrow, class Wide>
bool append_exactly(std::span<Wide> values, Bytes& bytes) {
  std::vector<Narrow> narrow(values.size());
  constexpr auto kLeast = static_cast<Wide>(std::numeric_limits<Narrow>::lowest());
  constexpr auto kMost = static_cast<Wide>(std::numeric_limits<Narrow>::max());
  int changes = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Wide above = values[i] > kLeast ? values[i] : kLeast;
    narrow[i] = static_cast<Narrow>(above < kMost ? above : kMost);
    changes |= static_cast<int>(static_cast<Wide>(narrow[i]) != values[i]);
  }
  if (changes == 0) bytes += pack(static_cast<char>(sizeof(Narrow)), narrow);
  return changes == 0;
}

/// A list goes as the first of these types that holds it, or else as it is.
template <class... Narrow>
struct Narrowed {
  template <class Wide>
  static void append(std::span<Wide> values, Bytes& bytes) {
    if (!(append_exactly<Narrow>(values, bytes) || ...))
      bytes += pack(static_cast<char>(sizeof(Wide)), std::vector<Wide>(values.begin(), values.end()));
  }

  template <class Wide>
  static void take(Unpacker& bytes, std::vector<Wide>& values) {
    char width = 0;
    bytes(width);
    const auto widen = [&]<class T>(std::vector<T> narrow) {
      bytes(narrow);
      values.assign(narrow.begin(), narrow.end());
      return true;
    };
    if (!((width == sizeof(Narrow) && widen(std::vector<Narrow>())) || ...)) bytes(values);
  }
};
using NarrowedVariables = Narrowed<std::uint16_t>;
using NarrowedValues = Narrowed<std::uint8_t, std::uint16_t, float>;

class KeepingStream final : public SampleStream {
 public:
  KeepingStream(const Streaming& streaming, SharedStream packed)
      : packed_(std::move(packed)), scratch_(streaming.scratch), room_(streaming.sizes.held_bytes) {}

  Index samples() const override { return packed_->samples(); }
  Index variables() const override { return packed_->variables(); }
  bool is_sparse() const override { return packed_->is_sparse(); }
  Index blocks() const override { return packed_->blocks(); }
  Index first_sample(Index block) const override { return packed_->first_sample(block); }
  void open(const std::function<void(double)>& progress) const override { packed_->open(progress); }
  void keep_for_later_passes() const override { keeps_ = true; }

  void read(Index block, const Visit& visit) const override {
    if (const auto found = kept_.find(block); found != kept_.end()) return replay(found->second, visit);
    std::vector<Piece> pieces;
    packed_->read(block, [&](SampleRows& rows) {
      if (keeps_) keep(rows, pieces.emplace_back());
      visit(rows);
    });
    if (keeps_) kept_[block] = std::move(pieces);
  }

 private:
  /// Its bytes are held, or lie in the scratch file.
  struct Piece {
    Bytes held;
    Index offset = 0;
    Index size = 0;
  };

  void keep(const SampleRows& rows, Piece& piece) const {
    Bytes bytes = pack(rows.first, Indices(rows.starts.begin(), rows.starts.end()));
    NarrowedVariables::append(rows.variables.first(rows.starts.back()), bytes);
    NarrowedValues::append(rows.values.first(rows.starts.back()), bytes);
    if ((room_ -= std::ssize(bytes)) >= 0) {
      piece.held = Bytes(bytes);
      return;
    }
    try {
      piece = {{}, scratch_->append(std::as_bytes(std::span(bytes))), std::ssize(bytes)};
    } catch (const RunError&) {
      // Without room for a scratch file, the other blocks are unpacked in each pass, which gives the same values.
      keeps_ = false;
    }
  }

  void replay(const std::vector<Piece>& pieces, const Visit& visit) const {
    Bytes fetched;
    Indices starts;
    std::vector<std::int32_t> variables;
    Vector values;
    for (const Piece& piece : pieces) {
      fetched.resize(piece.size);
      if (piece.size > 0) scratch_->read(piece.offset, std::as_writable_bytes(std::span(fetched)));
      Unpacker bytes(piece.size > 0 ? fetched : piece.held);
      Index first = 0;
      bytes(first, starts);
      NarrowedVariables::take(bytes, variables);
      NarrowedValues::take(bytes, values);
      SampleRows rows{first, starts, variables, values};
      visit(rows);
    }
  }

  SharedStream packed_;
  std::shared_ptr<ScratchFile> scratch_;
  mutable Index room_;  ///< In memory.
  mutable bool keeps_ = false;
  mutable std::map<Index, std::vector<Piece>> kept_;
};

}  // namespace

SharedStream keeping_stream(const Streaming& streaming, SharedStream packed) {
  return std::make_shared<KeepingStream>(streaming, std::move(packed));
}

}  // namespace spca
