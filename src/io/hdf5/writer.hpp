#pragma once

#include <map>

#include "io/hdf5/node.hpp"

namespace spca::h5 {

/// A new file, written by one process. Groups on a dataset's path are made as needed.
class Writer {
 public:
  enum class Type { float64, int64, boolean, text };

  /// Messages speak of `shown_name`.
  Writer(const std::string& file, std::string shown_name);
  ~Writer();
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  void attribute(const std::string& name, const std::string& value, const std::string& of = "/") const;
  void attribute(const std::string& name, double value) const;
  void attribute(const std::string& name, Index value) const;
  void attribute(const std::string& name, IndexSpan values, const std::string& of) const;

  /// With `chunk`, parts that are never written read as 0 and take no space.
  void create(const std::string& name, Type type, const Indices& shape, const Indices& chunk = {});
  /// A list of items of `width` bytes, whose chunks come shuffled and deflated.
  void create_compressed(const std::string& name, Type type, Index width, Index size, Index chunk);
  void write_chunk(const std::string& name, Index first, std::string_view bytes) const;
  /// Makes a contiguous dataset in native byte order, and returns the offset in the file where its values go.
  Index reserve(const std::string& name, ElementType type, const Indices& shape);

  void write(const std::string& name, const Slab& slab, Values values) const;
  void write(const std::string& name, const Slab& slab, IndexSpan values) const;
  void write(const std::string& name, const Slab& slab, const Names& values) const;

  /// Makes and fills a list.
  void put(const std::string& name, Values values);
  void put(const std::string& name, IndexSpan values, Type type = Type::int64);
  void put(const std::string& name, const Names& values);
  /// Makes and fills a dataset with the rows and columns of `matrix`.
  void put(const std::string& name, const Matrix& matrix);

  /// Only now is the file whole.
  void close();

 private:
  Id check(Id status) const;
  Id create_dataset(const std::string& name, Id type, const Indices& shape, Id creation);
  void write_as(const std::string& name, const Slab& slab, Id type, const void* values, Index count) const;
  void write_attribute(const std::string& of, const std::string& name, Id type, IndexSpan shape,
                       const void* value) const;

  std::string shown_name_;
  Id file_ = -1;
  std::map<std::string, Id> datasets_;
};

}  // namespace spca::h5
