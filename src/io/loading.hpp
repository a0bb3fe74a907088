#pragma once

#include "io/choosing.hpp"
#include "storage/dataset.hpp"
#include "storage/dense_storage.hpp"
#include "storage/sparse_storage.hpp"

// How any format's values get into the ranks' storage. All are collective.
namespace spca {

/// For a matrix that rank 0 has surveyed: tells the other ranks its format, its shape and which way round it lies.
void share_outline(const Communicator& comm, FileMatrix& matrix);

/// Gives `data`, whose partition is set, the names, the notices and the warnings of the chosen part.
void load_description(const FileMatrix& matrix, const ChosenPart& part, Dataset& data);
/// Sets the partition and the storage of `data`.
void load_values(const FileMatrix& matrix, const ChosenPart& part, Dataset& data);

/// A matrix on its way in. Each of the functions below sets the partition and the storage of `data`.
struct Loading {
  const Communicator& comm;
  const Kept& lines;
  const Kept& places;  ///< Within a line.
  bool lines_are_samples;
  Dataset& data;

  Index samples() const { return (lines_are_samples ? lines : places).count(); }
  Index variables() const { return (lines_are_samples ? places : lines).count(); }
  bool has(Index line, Index place) const { return lines.has(line) && places.has(place); }
  Index variable_of(Index line, Index place) const {
    return lines_are_samples ? places.place(place) : lines.place(line);
  }

  /// An entry of the file that is kept, with the rank that owns it.
  std::pair<int, Triplet> route(Index line, Index place, double value) const {
    const Index variable = variable_of(line, place);
    const int owner = data.partition.owner(variable);
    return {owner,
            {static_cast<std::int32_t>(lines_are_samples ? lines.place(line) : places.place(place)),
             static_cast<std::int32_t>(variable - data.partition.start_of(owner)), value}};
  }
};

/// Divides the variables evenly, and gives this rank zeros for its own.
std::shared_ptr<DenseStorage> make_room_for_doubles(const Loading& loading);

/// Each rank reads its own variables, and no others.
void load_values(const Loading& loading, const DenseSource& source);
/// Stored by variables, each rank reads its own; stored by samples, each reads a slice and they exchange.
void load_values(const Loading& loading, const CompressedSource& source);
/// Each rank parses its own lines, and they exchange a block at a time.
void load_values(const Loading& loading, const SequentialSource& source);
/// Rank 0 parses, and streams each value to the rank that owns it.
void load_values(const Loading& loading, const EntrySource& source);
/// Each rank reads its own blocks, and they exchange. A dense stream's values must fit `dense_type`.
void load_values(const SampleStream& stream, ElementType dense_type, Dataset& data);

}  // namespace spca
