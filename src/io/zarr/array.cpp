#include "io/zarr/array.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "core/checks.hpp"
#include "io/text/encoding.hpp"
#include "io/zarr/codecs.hpp"

namespace spca::zarr {
namespace {

/// A count, and then each string behind its length.
Names split_utf8(std::string_view bytes, Index count, const std::string& place) {
  const auto take = [&](std::size_t size) {
    if (size > bytes.size()) refuse_chunk(place);
    return std::exchange(bytes, bytes.substr(size)).substr(0, size);
  };
  if (std::cmp_not_equal(little_endian(take(4)), count)) refuse_chunk(place);
  Names strings;
  for (Index i = 0; i < count; ++i) strings.emplace_back(take(little_endian(take(4))));
  if (!bytes.empty()) refuse_chunk(place);
  return strings;
}

Names split_fixed(std::string_view bytes, const ArrayLayout& layout) {
  Decoder decoder("UTF-32LE");
  Names strings;
  for (; !bytes.empty(); bytes.remove_prefix(layout.stored.size)) {
    std::string& text = strings.emplace_back();
    if (layout.content == Content::fixed_utf32) {
      decoder.append(bytes.substr(0, layout.stored.size), text);
    } else {
      text = bytes.substr(0, layout.stored.size);
    }
    text.resize(std::strlen(text.c_str()));
  }
  return strings;
}

}  // namespace

Array::Array(const Node& node, Index dimensions)
    : folder_(node.folder), layout_(node.layout(dimensions)), is_list_(dimensions == 1) {
  if (!is_list_) return;
  layout_.shape.insert(layout_.shape.begin(), 1);
  layout_.chunk.insert(layout_.chunk.begin(), 1);
  if (layout_.sharding) layout_.sharding->chunks.insert(layout_.sharding->chunks.begin(), 1);
}

ElementType Array::number_type() const {
  if (layout_.content != Content::numbers) refuse("{} holds text, where numbers are needed", place());
  return layout_.stored.memory_type();
}

std::filesystem::path Array::file_of(Index row, Index column) const {
  return folder_ /
         (layout_.key_prefix + (is_list_ ? "" : std::to_string(row) + layout_.key_separator) + std::to_string(column));
}

std::optional<std::pair<Index, Index>> Array::place_in_shard(Index row, Index column) {
  // The index has an offset and a size for each chunk, and all their bits are set for an absent one.
  constexpr Index kEntryBytes = 16;
  const Sharding& sharding = layout_.sharding.value();
  const Indices& chunks = sharding.chunks;
  file_ = file_of(row / chunks[0], column / chunks[1]);
  if (file_ != indexed_shard_) {
    indexed_shard_.clear();
    const Index size = kEntryBytes * chunks[0] * chunks[1] + 4 * std::ssize(sharding.index_codecs);
    shard_index_ = read_bytes(file_, sharding.has_index_at_end ? -size : 0, size);
    if (shard_index_ && std::ssize(*shard_index_) != size) refuse_chunk(file_);
    if (shard_index_) shard_index_ = decoded(std::move(*shard_index_), sharding.index_codecs, size, file_);
    indexed_shard_ = file_;
  }
  if (!shard_index_) return std::nullopt;
  const std::string entry =
      shard_index_->substr(kEntryBytes * (row % chunks[0] * chunks[1] + column % chunks[1]), kEntryBytes);
  const auto offset = static_cast<Index>(little_endian(entry.substr(0, 8)));
  const auto size = static_cast<Index>(little_endian(entry.substr(8)));
  return offset == -1 && size == -1 ? std::nullopt : std::optional(std::pair(offset, size));
}

std::optional<std::string> Array::packed_from_shard(Index row, Index column, Index most) {
  const auto place = place_in_shard(row, column);
  if (!place) return std::nullopt;
  const auto [offset, size] = *place;
  if (offset < 0 || size < 0 || size > most) refuse_chunk(file_);
  std::optional<std::string> bytes = read_bytes(file_, offset, size);
  if (!bytes || std::ssize(*bytes) != size) refuse_chunk(file_);
  return bytes;
}

void Array::load_chunk(Index row, Index column) {
  if (loaded_ == Indices{row, column}) return;
  loaded_.clear();
  const Index count = layout_.chunk[0] * layout_.chunk[1];
  const Index size = layout_.content == Content::utf8 ? kLargestChunk : count * layout_.stored.size;
  // Packing makes some data a little larger.
  const Index most = size + size / 16 + 1024;
  file_ = file_of(row, column);
  std::optional<std::string> packed =
      layout_.sharding ? packed_from_shard(row, column, most) : read_bytes(file_, 0, most);
  is_absent_ = !packed;
  if (packed) {
    std::string bytes = decoded(std::move(*packed), layout_.codecs, most, file_);
    if (layout_.content != Content::utf8 && std::ssize(bytes) != size) refuse_chunk(file_);
    if (layout_.content == Content::numbers) {
      numbers_ = std::move(bytes);
      numbers_.resize(count * element_bytes(number_type()));
      layout_.stored.to_memory_type(numbers_.data(), count);
    } else {
      strings_ = layout_.content == Content::utf8 ? split_utf8(bytes, count, file_) : split_fixed(bytes, layout_);
    }
  } else if (layout_.content == Content::numbers && !layout_.fill_number) {
    refuse("the zarr chunk {} is missing, and its array has no fill value; copy it again", file_.string());
  }
  loaded_ = {row, column};
}

void Array::read_box(Index top, Index left, Index height, Index width, void* out) {
  const Indices& chunk = layout_.chunk;
  if (top + height > layout_.shape[0] || left + width > layout_.shape[1])
    refuse("{} is too short; the store is damaged", place());
  const Index row_step = layout_.is_column_major ? 1 : chunk[1];
  const Index column_step = layout_.is_column_major ? chunk[0] : 1;
  const auto end_of_chunk = [&](Index at, int axis, Index end) {
    return std::min(end, (at / chunk[axis] + 1) * chunk[axis]);
  };
  visit_type(number_type(), [&]<class T>(T /*zero*/) {
    for (Index row = top, bottom = 0; row < top + height; row = bottom) {
      bottom = end_of_chunk(row, 0, top + height);
      for (Index column = left, right = 0; column < left + width; column = right) {
        right = end_of_chunk(column, 1, left + width);
        load_chunk(row / chunk[0], column / chunk[1]);
        for (Index i = row; i < bottom; ++i) {
          T* to = static_cast<T*>(out) + (i - top) * width + (column - left);
          const Index from = i % chunk[0] * row_step + column % chunk[1] * column_step;
          if (is_absent_) std::fill_n(to, right - column, static_cast<T>(layout_.fill_number.value_or(0)));
          for (Index j = 0; j < right - column && !is_absent_; ++j)
            std::memcpy(to + j, numbers_.data() + (from + j * column_step) * sizeof(T), sizeof(T));
        }
      }
    }
  });
}

void Array::read_numbers(Index first, std::span<double> out) {
  visit_type(number_type(), [&]<class T>(T /*zero*/) {
    std::vector<T> values(out.size());
    read_box(0, first, 1, std::ssize(out), values.data());
    std::ranges::copy(values, out.begin());
  });
}

void Array::read_indices(Index first, std::span<Index> out) {
  if (layout_.stored.kind == 'f') refuse("{} should hold whole numbers; the store is damaged", place());
  std::vector<double> values(out.size());
  read_numbers(first, values);
  // No valid index is so large, and the conversion must not overflow.
  std::ranges::transform(values, out.begin(), [](double value) { return static_cast<Index>(std::min(value, 0x1p62)); });
}

Names Array::read_texts(Index first, Index count) {
  Names texts;
  if (layout_.content == Content::numbers) {
    std::vector<double> values(count);
    read_numbers(first, values);
    for (const double value : values) {
      texts.push_back(std::isnan(value)                       ? ""
                      : layout_.stored.kind == 'b'            ? (value != 0 ? "TRUE" : "FALSE")
                      : layout_.stored.kind != 'f'            ? fmt::format("{:.0f}", value)
                      : number_type() == ElementType::float32 ? fmt::format("{}", static_cast<float>(value))
                                                              : fmt::format("{}", value));
    }
    return texts;
  }
  for (Index i = first; i < first + count; ++i) {
    if (i == first || i % layout_.chunk[1] == 0) load_chunk(0, i / layout_.chunk[1]);
    make_utf8(texts.emplace_back(is_absent_ ? layout_.fill_text : strings_[i % layout_.chunk[1]]));
  }
  return texts;
}

Indices Array::absent_chunks() {
  Indices firsts;
  std::error_code ignored;
  for (Index chunk = 0, first = 0; first < length(); first = ++chunk * layout_.chunk[1]) {
    if (layout_.sharding ? !place_in_shard(0, chunk) : !std::filesystem::exists(file_of(0, chunk), ignored))
      firsts.push_back(first);
  }
  return firsts;
}

}  // namespace spca::zarr
