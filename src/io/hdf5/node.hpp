#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "kernels/element_type.hpp"
#include "storage/dataset.hpp"

// HDF5 for one process. A failure to read throws InputError, and a failure to write RunError, with one line of text.
namespace spca::h5 {

using Id = std::int64_t;

/// A parallel HDF5 that starts after MPI closes its files in MPI_Finalize, and crashes there on one whose write failed.
/// This also turns HDF5's own locks off for the whole process, so it is for programs and not for the library.
void start_before_mpi();

/// A box of a dataset. An empty one stands for all of it.
struct Slab {
  Indices start;
  Indices count;
};

/// What a dataset's elements are.
enum class Content { numbers, text, other };

class DeflatedList;

/// A file's root, a group or a dataset. Copies share the handle.
class Node {
 public:
  Node() = default;

  static bool is_hdf5(const std::string& file);
  /// Refuses a file that another program is writing.
  static Node open(const std::string& file);

  Id id() const { return held_->id; }
  const std::string& file() const { return file_; }
  /// Without a leading slash.
  const std::string& path() const { return path_; }
  /// For messages.
  std::string place() const;

  bool is_dataset() const;
  bool is_group() const;
  /// Whether the file names something there, even if it cannot be opened: what is broken must not pass for absent.
  bool has(const std::string& path) const;
  /// Nothing if it is absent or cannot be opened.
  std::optional<Node> find(const std::string& path) const;
  Node operator[](const std::string& path) const;
  /// Why `find` gives nothing for a path that this node has, as a clause that names the link at fault.
  std::string why_unreadable(const std::string& path) const;
  /// The group that names this node.
  Node parent() const;
  /// If a link led to another file, the group there that holds this node.
  std::optional<Node> parent_in_linked_file() const;
  Names children() const;
  /// Whether one of them can be opened and passes the test.
  bool has_child(const std::function<bool(const Node&)>& test) const;
  /// The path of every link below this group. Links to other files are listed, and not followed.
  Names descendants() const;

  bool has_attribute(const std::string& name) const;
  bool attribute_is_integer(const std::string& name) const;
  /// Empty if it is absent or not text.
  std::string text_attribute(const std::string& name) const;
  /// The same for a text for each dimension.
  Names text_list_attribute(const std::string& name) const;
  /// Empty if it is absent or not numeric.
  Vector numeric_attribute(const std::string& name) const;

  Indices shape() const;
  Index size() const;
  /// Empty if the dataset is not chunked.
  Indices chunk_shape() const;
  bool has_filters() const;
  /// For each dimension, the first dataset that is attached to it as its scale.
  std::vector<std::optional<Node>> dimension_scales() const;
  /// The narrowest type that holds its values; nothing if they are not real numbers.
  std::optional<ElementType> element_type() const;
  Index element_size() const;
  bool is_integer() const;
  bool is_signed() const;
  /// Whether the elements, or one field of the records, are of an enumeration, as booleans are.
  bool is_enumeration(const std::string& field = "") const;
  Content content() const;
  bool is_records() const;
  bool has_field(const std::string& name) const;
  Names fields() const;
  /// What HDF5 gives for a number that was never written.
  double fill_value() const;

  /// Refuses a dataset whose values lie in files that are missing or short, which HDF5 would read as zeros. Every
  /// read begins with this.
  void require_sources() const;

  void read(const Slab& slab, ElementType type, void* out) const;
  /// Entries of a list from `first` on. They are widened here, which is far quicker than HDF5's conversion.
  void read_list(Index first, std::span<double> out) const;
  void read_list(Index first, std::span<Index> out) const;
  void read_list(Index first, std::span<std::int32_t> out) const;
  Vector read_doubles(const Slab& slab = {}) const;
  Indices read_indices(const Slab& slab = {}) const;
  /// Entries [first, first + count) of a list of texts or numbers, or of one field of a list of records.
  Names read_names(Index first, Index count, const std::string& field = "") const;
  Names read_names(const std::string& field = "") const { return read_names(0, size(), field); }

 private:
  struct Held {
    explicit Held(Id object) : id(object) {}
    ~Held();
    Held(const Held&) = delete;
    Held& operator=(const Held&) = delete;

    Id id;
    std::shared_ptr<DeflatedList> deflated;    ///< Known with the sources.
    std::optional<std::vector<Node>> sources;  ///< Once they have been checked.
  };

  Node(Id id, std::string file, std::string path, std::shared_ptr<Held> root);
  /// The shortest start of `path` that cannot be opened.
  std::string first_unreadable(const std::string& path) const;
  void read_as(const Slab& slab, Id memory_type, void* out) const;
  /// False, with nothing read, unless the list is stored as `stored`, which is HDF5's name for Stored.
  template <class Stored, class Wide>
  bool read_widened(Id stored, Index first, std::span<Wide> out) const;

  std::shared_ptr<Held> held_;
  std::shared_ptr<Held> root_;  ///< Of `file_`.
  std::string file_;
  std::string path_;
};

}  // namespace spca::h5
