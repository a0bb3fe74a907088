#include "io/hdf5/deflated_list.hpp"

#include <cstring>

#include "io/hdf5/handle.hpp"
#include "io/text/deflate.hpp"

namespace spca::h5 {
namespace {

constexpr Index kRecentBytes = Index{4} << 20;
constexpr Index kLargestChunkBytes = Index{1} << 28;

}  // namespace

std::shared_ptr<DeflatedList> DeflatedList::of(const Node& dataset) {
  const Indices chunk = dataset.chunk_shape();
  if (chunk.size() != 1 || dataset.content() != Content::numbers || chunk[0] < 1 ||
      chunk[0] > kLargestChunkBytes / dataset.element_size())
    return nullptr;
  const Handle creation(H5Dget_create_plist(dataset.id()));
  std::vector<H5Z_filter_t> filters;
  for (int i = 0; i < H5Pget_nfilters(creation); ++i)
    filters.push_back(H5Pget_filter2(creation, i, nullptr, nullptr, nullptr, 0, nullptr, nullptr));
  auto list = std::make_shared<DeflatedList>();
  list->is_shuffled_ = filters == std::vector<H5Z_filter_t>{H5Z_FILTER_SHUFFLE, H5Z_FILTER_DEFLATE};
  list->dataset_ = dataset.id();
  list->size_ = dataset.size();
  list->item_bytes_ = dataset.element_size();
  list->chunk_items_ = chunk[0];
  return list->is_shuffled_ || filters == std::vector<H5Z_filter_t>{H5Z_FILTER_DEFLATE} ? list : nullptr;
}

const DeflatedList::Chunk* DeflatedList::chunk(Index number) {
  if (const auto found = std::ranges::find(recent_, number, &Chunk::number); found != recent_.end()) return &*found;
  const Index bytes = chunk_items_ * item_bytes_;
  const auto offset = static_cast<hsize_t>(number) * chunk_items_;
  hsize_t packed_bytes = 0;
  std::uint32_t skipped_filters = 0;
  // Deflating adds a few bytes at the most.
  if (H5Dget_chunk_storage_size(dataset_, &offset, &packed_bytes) < 0 || packed_bytes == 0 ||
      packed_bytes > 2 * static_cast<hsize_t>(bytes) + 64)
    return nullptr;
  packed_.resize(packed_bytes);
  if (H5Dread_chunk(dataset_, H5P_DEFAULT, &offset, &skipped_filters, packed_.data()) < 0 || skipped_filters != 0)
    return nullptr;
  Bytes items;
  if (std::ssize(recent_) > std::min<Index>(kRecentBytes / bytes, 16)) {
    items = std::move(recent_.front().items);
    recent_.pop_front();
  }
  items.resize(bytes);
  if (!inflate_exactly(packed_, items)) return nullptr;
  if (is_shuffled_) {
    packed_ = items;
    const char* planes = packed_.data();
    char* out = items.data();
    for (Index b = 0, width = item_bytes_, count = chunk_items_; b < width; ++b) {
      for (Index i = 0; i < count; ++i) out[i * width + b] = planes[b * count + i];
    }
  }
  return &recent_.emplace_back(Chunk{number, std::move(items)});
}

bool DeflatedList::read(Index first, Index count, Id memory_type, char* out) {
  if (first < 0 || first + count > size_ || H5Tequal(Handle(H5Dget_type(dataset_)), memory_type) <= 0) return false;
  for (const Index end = first + count; first < end;) {
    const Chunk* whole = chunk(first / chunk_items_);
    if (whole == nullptr) return false;
    const Index taken = std::min(end - first, chunk_items_ - first % chunk_items_);
    std::memcpy(out, whole->items.data() + first % chunk_items_ * item_bytes_, taken * item_bytes_);
    out += taken * item_bytes_;
    first += taken;
  }
  return true;
}

}  // namespace spca::h5
