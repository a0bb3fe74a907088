#pragma once

#include <cstring>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "core/matrix.hpp"
#include "spca/core/sparse_vector.hpp"

// Values as bytes, for messages and checkpoints. A struct takes part by having `fields(visit)`.
namespace spca {

using Bytes = std::string;

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

class Packer {
 public:
  /// If `aside` is given, SparseVectors go there in place of the bytes.
  explicit Packer(std::vector<SparseVector>* aside = nullptr) : aside_(aside) {}

  template <class... T>
  void operator()(const T&... values) {
    (put(values), ...);
  }
  /// See Unpacker.
  template <class... T>
  void added(const T&... values) {
    (put(values), ...);
  }

  Bytes take() { return std::move(bytes_); }

 private:
  template <class T>
  void put(const T& value) {
    if constexpr (Plain<T>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (std::is_same_v<T, Matrix>) {
      (*this)(value.rows(), value.columns(), to_vector(value.values()));
    } else if constexpr (requires { typename T::value_type; }) {
      put(std::ssize(value));
      if constexpr (Plain<typename T::value_type>) {
        if (!value.empty()) bytes_.append(reinterpret_cast<const char*>(value.data()), std::span(value).size_bytes());
      } else {
        for (const auto& item : value) put(item);
      }
    } else {
      if constexpr (std::is_same_v<T, SparseVector>) {
        if (aside_ != nullptr) return aside_->push_back(value);
      }
      const_cast<T&>(value).fields(*this);
    }
  }

  Bytes bytes_;
  std::vector<SparseVector>* aside_;
};

/// Bytes that no Packer made of such values.
struct BadPacking : std::runtime_error {
  BadPacking() : std::runtime_error("saved or sent values are damaged") {}
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes, const std::vector<SparseVector>* aside = nullptr)
      : rest_(bytes), aside_(aside) {}

  template <class... T>
  void operator()(T&... values) {
    (get(values), ...);
  }

  bool is_done() const { return rest_.empty(); }

  /// Fields that older checkpoints lack, and that then keep their values. Nothing may follow them.
  template <class... T>
  void added(T&... values) {
    if (!rest_.empty()) (get(values), ...);
  }

 private:
  static void require(bool is_sound) {
    if (!is_sound) throw BadPacking();
  }

  /// The most items of this type that can be left. A count is held to it before any memory is taken.
  template <class Item>
  std::size_t most_left() const {
    if constexpr (Plain<Item>) return rest_.size() / sizeof(Item);
    return rest_.size() + (aside_ == nullptr ? 0 : aside_->size() - taken_);
  }

  void copy_to(void* target, std::size_t count) {
    require(count <= rest_.size());
    if (count > 0) std::memcpy(target, rest_.data(), count);
    rest_.remove_prefix(count);
  }

  template <class T>
  void get(T& value) {
    if constexpr (std::is_same_v<T, bool>) {
      unsigned char byte = 0;
      get(byte);
      require(byte <= 1);
      value = byte == 1;
    } else if constexpr (Plain<T>) {
      copy_to(&value, sizeof value);
    } else if constexpr (std::is_same_v<T, Matrix>) {
      Index rows = 0;
      Index columns = 0;
      Vector entries;
      (*this)(rows, columns, entries);
      Index size = 0;
      require(rows >= 0 && columns >= 0 && !__builtin_mul_overflow(rows, columns, &size) &&
              size == std::ssize(entries));
      value = Matrix(rows, columns, entries);
    } else if constexpr (requires { typename T::value_type; }) {
      Index count = 0;
      get(count);
      require(count >= 0 && static_cast<std::size_t>(count) <= most_left<typename T::value_type>());
      value.resize(count);
      if constexpr (Plain<typename T::value_type>) {
        copy_to(value.data(), std::span(value).size_bytes());
      } else {
        for (auto& item : value) get(item);
      }
    } else if constexpr (std::is_same_v<T, SparseVector>) {
      if (aside_ == nullptr) return value.fields(*this);
      require(taken_ < aside_->size());
      value = (*aside_)[taken_++];
    } else {
      value.fields(*this);
    }
  }

  std::string_view rest_;
  const std::vector<SparseVector>* aside_;
  std::size_t taken_ = 0;
};

template <class... T>
Bytes pack(const T&... values) {
  Packer packer;
  packer(values...);
  return packer.take();
}

template <class... T>
void unpack(std::string_view bytes, T&... values) {
  Unpacker unpacker(bytes);
  unpacker(values...);
}

}  // namespace spca
