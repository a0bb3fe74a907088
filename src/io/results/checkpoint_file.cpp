// A checkpoint is a line of text that gives the version, and then blocks, each behind its length and CRC-32: one of
// what all ranks share, and one for each rank with its parts of the vectors.
#include "io/results/checkpoint_file.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <bit>
#include <filesystem>
#include <fstream>

#include "core/checks.hpp"
#include "core/random.hpp"
#include "io/results/atomic_file.hpp"
#include "options/table.hpp"

namespace spca {
namespace {

constexpr std::string_view kCheckpointMark = "spca-checkpoint ";
constexpr std::string_view kCheckpointLine = "spca-checkpoint 2\n";
/// It has the same blocks. Its identity lacks the variants, and its runs never reorder their components.
constexpr std::string_view kFormatOneLine = "spca-checkpoint 1\n";
constexpr std::string_view kVariantsKey = "the list of variants=";

struct SharedBlock {
  RunIdentity identity;
  double seconds = 0;
  Index ranks = 0;
  Names keys;
  std::vector<Bytes> states;
  Indices vector_counts;

  void fields(auto& visit) { visit(identity, seconds, ranks, keys, states, vector_counts); }
};

struct BlockHead {
  std::uint64_t length;
  std::uint64_t crc;
};

std::uint64_t crc_of(const Bytes& bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

[[noreturn]] void refuse_as_damaged(const std::string& path) {
  refuse("the checkpoint {} is damaged; delete it to start again", path);
}

class BlockReader {
 public:
  explicit BlockReader(const std::string& path) : path_(path), file_(path, std::ios::binary) {
    if (!file_ || !std::filesystem::is_regular_file(path)) refuse("cannot read the checkpoint {}", path);
    left_ = std::filesystem::file_size(path);
    const Bytes line = take(std::min<std::uint64_t>(left_, kCheckpointLine.size()));
    if (!line.starts_with(kCheckpointMark)) refuse("{} exists and is not a checkpoint; name another file", path);
    is_format_1_ = line == kFormatOneLine;
    if (line != kCheckpointLine && !is_format_1_)
      refuse("the checkpoint {} is from a later version of spca; upgrade", path);
  }

  bool is_format_1() const { return is_format_1_; }

  template <class T>
  void read(T& value) {
    BlockHead head{};
    unpack(take(sizeof head), head);
    const Bytes bytes = take(head.length);
    if (crc_of(bytes) != head.crc) fail();
    try {
      unpack(bytes, value);
    } catch (const BadPacking&) {
      fail();
    }
  }

 private:
  [[noreturn]] void fail() const { refuse_as_damaged(path_); }

  Bytes take(std::uint64_t count) {
    if (count > left_) fail();
    Bytes bytes(count, '\0');
    if (!file_.read(bytes.data(), static_cast<std::streamsize>(count))) fail();
    left_ -= count;
    return bytes;
  }

  std::string path_;
  std::ifstream file_;
  std::uint64_t left_ = 0;
  bool is_format_1_ = false;
};

bool is_consistent(const SharedBlock& shared) {
  return shared.ranks > 0 && shared.seconds >= 0 && std::isfinite(shared.seconds) &&
         shared.states.size() == shared.keys.size() && shared.vector_counts.size() == shared.keys.size();
}

/// Whether one rank's block has a part of each vector that the records count, with a variable for each value.
bool is_consistent(const std::vector<SparseVector>& parts, const SharedBlock& shared, Index variables) {
  Index left = std::ssize(parts);
  for (const Index count : shared.vector_counts) {
    if (count < 0 || count > left) return false;
    left -= count;
  }
  return left == 0 && std::ranges::all_of(parts, [&](const SparseVector& part) {
           return part.indices.size() == part.values.size() &&
                  std::ranges::all_of(part.indices, [&](Index i) { return i >= 0 && i < variables; });
         });
}

constexpr const char* kTallRoute = "the route=tall";

std::uint64_t hash_of_entry(const KeyedRandom& variable, Index sample, double value) {
  const std::uint64_t bits = std::isnan(value) ? 1 : std::bit_cast<std::uint64_t>(value);
  return value == 0 ? 0 : KeyedRandom(bits ^ variable.bits(sample)).bits(0);
}

/// Modulo 2⁶⁴.
std::uint64_t sum_of_hashes(const Communicator& comm, std::uint64_t own) {
  Indices halves{static_cast<Index>(own >> 32U), static_cast<Index>(own & 0xffffffffU)};
  comm.allreduce_sum(halves);
  return (static_cast<std::uint64_t>(halves[0]) << 32U) + static_cast<std::uint64_t>(halves[1]);
}

std::uint64_t hash_of_variants(const Dataset& data) {
  const Variants& own = *data.variants;
  std::uint64_t total = 0;
  for (Index j = 0; j < data.partition.count(); ++j) {
    const Bytes variant = pack(data.variable_names[j], own.chromosomes[j], own.positions[j], own.counted_alleles[j],
                               own.other_alleles[j]);
    total += KeyedRandom(crc_of(variant)).bits(data.partition.first() + j);
  }
  return sum_of_hashes(data.comm, total);
}

/// A sum of hashes of the non-zero values with their places, so that neither the partition nor the storage counts.
std::string hash_of_values(const Dataset& data) {
  std::uint64_t total = 0;
  for (Index j = 0; j < data.partition.count(); ++j) {
    const KeyedRandom places(data.partition.first() + j);
    const SparseVector column = data.storage->stored(j);
    for (Index i = 0; i < column.size(); ++i) total += hash_of_entry(places, column.indices[i], column.values[i]);
  }
  return fmt::format("{} x {}, {:016x}", data.samples(), data.variables(), sum_of_hashes(data.comm, total));
}

void require_same_run(const std::string& path, const RunIdentity& stored, const RunIdentity& wanted) {
  Names differing;
  std::ranges::set_symmetric_difference(stored, wanted, std::back_inserter(differing));
  if (differing.empty()) return;
  std::string subject = differing[0].substr(0, differing[0].find('='));
  if (subject.starts_with("--")) subject = options::mention(subject.substr(2, subject.find(' ') - 2));
  refuse("the checkpoint {} belongs to another run: {} differs; repeat that run's command, or delete the file", path,
         subject);
}

}  // namespace

RunIdentity identify_run(const std::string& command, const Dataset& data, const Settings& settings,
                         const Design& design, const Bytes& constraints, std::optional<Route> route) {
  RunIdentity identity = options::identity_of(settings);
  identity.push_back("the command=" + command);
  identity.push_back("the data=" +
                     (route ? fmt::format("{} x {}", data.samples(), data.variables()) : hash_of_values(data)));
  if (data.variants) identity.push_back(fmt::format("{}{:016x}", kVariantsKey, hash_of_variants(data)));
  if (route == Route::tall) identity.emplace_back(kTallRoute);
  if (!design.empty()) identity.push_back(fmt::format("the covariates' data={:08x}", crc_of(pack(design.columns()))));
  if (!design.weights().empty())
    identity.push_back(fmt::format("the weights' data={:08x}", crc_of(pack(design.weights()))));
  if (!design.batches.empty())
    identity.push_back(fmt::format("the batches' data={:08x}", crc_of(pack(design.batches))));
  if (!constraints.empty())
    identity.push_back(fmt::format("the list of groups or required variables={:08x}", crc_of(constraints)));
  std::ranges::sort(identity);
  return identity;
}

std::optional<Route> saved_route(const Communicator& comm, const std::string& path) {
  std::optional<Route> route;
  comm.agree_on_root([&] {
    if (!std::filesystem::exists(path)) return;
    SharedBlock shared;
    BlockReader(path).read(shared);
    route = std::ranges::count(shared.identity, kTallRoute) > 0 ? Route::tall : Route::columns;
  });
  comm.bcast(route);
  return route;
}

void require_same_values(const Passes& passes, const std::string& stamp, const std::string& path) {
  std::vector<KeyedRandom> variables;
  for (Index j = 0; j < passes.stream->variables(); ++j) variables.emplace_back(j);
  // Three sums of 16 bits from each sample's hash, which doubles hold exactly.
  Vector hash(3);
  const auto add = [&](const Passes::Share& share, const SampleRows& rows) {
    for (Index i = 0; i < rows.count(); ++i) {
      std::uint64_t total = 0;
      for (Index e = rows.starts[i]; e < rows.starts[i + 1]; ++e)
        total += hash_of_entry(variables[rows.variables[e]], rows.first + i, rows.values[e]);
      for (std::size_t part = 0; part < hash.size(); ++part)
        share.sums[part] += static_cast<double>((total >> (16 * part)) & 0xffffU);
    }
  };
  {
    const Frame frame(*passes.journal, "the file " + stamp);
    Passes{passes.comm, passes.stream, passes.progress, stamp.empty() ? nullptr : passes.journal, passes.threads}
        .add_up("checking the values", hash, add);
  }
  if (remembered(*passes.journal, "the values", [&] { return hash; }) != hash)
    require_same_run(path, {"the data=before"}, {"the data=now"});
}

void write_checkpoint(const Communicator& comm, const std::string& path, const RunIdentity& identity, double seconds,
                      const Journal::Records& records) {
  SharedBlock shared{identity, seconds, comm.size()};
  std::vector<SparseVector> vectors;
  for (const auto& [key, record] : records) {
    shared.keys.push_back(key);
    shared.states.push_back(record.shared);
    shared.vector_counts.push_back(std::ssize(record.spread));
    vectors.insert(vectors.end(), record.spread.begin(), record.spread.end());
  }
  std::optional<AtomicFile> file;
  std::optional<FileWriter> writer;
  Index offset = 0;
  const auto append = [&](std::string_view bytes) {
    writer->write_at(offset, bytes);
    offset += std::ssize(bytes);
  };
  const auto append_block = [&](const Bytes& bytes) {
    append(pack(BlockHead{bytes.size(), crc_of(bytes)}));
    append(bytes);
  };
  comm.agree_on_root([&] {
    writer.emplace(file.emplace(path).temporary(), path);
    append(kCheckpointLine);
    append_block(pack(shared));
  });
  comm.gather_in_turn(pack(vectors), append_block);
  comm.agree_on_root([&] { file->commit(); });
}

std::optional<SavedRun> read_checkpoint(const Communicator& comm, const std::string& path, const RunIdentity& identity,
                                        const Partition& partition) {
  std::optional<BlockReader> reader;
  comm.agree_on_root([&] {
    if (std::filesystem::exists(path)) reader.emplace(path);
  });
  if (!comm.allreduce_or(reader.has_value())) return std::nullopt;
  SharedBlock shared;
  comm.agree_on_root([&] { reader->read(shared); });
  comm.bcast(shared);
  if (!is_consistent(shared)) refuse_as_damaged(path);
  const bool is_format_1 = comm.allreduce_or(reader && reader->is_format_1());
  RunIdentity comparable = identity;
  if (is_format_1) std::erase_if(comparable, [](const std::string& line) { return line.starts_with(kVariantsKey); });
  require_same_run(path, shared.identity, comparable);

  std::vector<SparseVector> own;
  comm.agree_on_root([&] {
    for (Index rank = 0; rank < shared.ranks; ++rank) {
      std::vector<SparseVector> parts;
      reader->read(parts);
      if (!is_consistent(parts, shared, partition.total())) refuse_as_damaged(path);
      own.resize(parts.size());
      for (std::size_t v = 0; v < parts.size(); ++v) {
        for (Index i = 0; i < parts[v].size(); ++i) own[v].push_back(parts[v].indices[i], parts[v].values[i]);
      }
    }
  });
  own.resize(comm.from_root([&] { return own.size(); }));
  std::vector<SparseVector*> vectors;
  for (SparseVector& vector : own) vectors.push_back(&vector);
  redistribute(comm, vectors, partition);
  SavedRun saved{shared.seconds};
  if (is_format_1) saved.records[Journal::kFormatOneKey] = {};
  std::size_t next = 0;
  for (std::size_t r = 0; r < shared.keys.size(); ++r) {
    Journal::Record& record = saved.records[shared.keys[r]] = {shared.states.at(r)};
    for (Index v = 0; v < shared.vector_counts.at(r); ++v) record.spread.push_back(std::move(own.at(next++)));
  }
  return saved;
}

}  // namespace spca
