#include "io/zarr/metadata.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include <charconv>
#include "core/checks.hpp"
#include "io/text/line_reader.hpp"

namespace spca::zarr {
namespace {

using Json = nlohmann::json;

constexpr double kMostChunks = 1 << 22;

/// Python writes NaN and Infinity bare, which JSON does not allow. They become strings.
std::string with_quoted_constants(std::string_view text) {
  std::string json;
  bool is_in_string = false;
  while (!text.empty()) {
    std::size_t length = is_in_string && text[0] == '\\' ? 2 : 1;
    is_in_string ^= text[0] == '"';
    const char* quote = "";
    for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
      if (!is_in_string && text.starts_with(word)) std::tie(length, quote) = std::pair(word.size(), "\"");
    }
    json.append(quote).append(text.substr(0, length)).append(quote);
    text.remove_prefix(std::min(length, text.size()));
  }
  return json;
}

/// Null if the file is absent.
Json read_json(const std::filesystem::path& file) {
  constexpr Index kLargest = Index{1} << 24;
  constexpr int kDeepest = 64;
  const std::optional<std::string> text = read_bytes(file, 0, kLargest + 1);
  if (!text) return {};
  if (std::ssize(*text) > kLargest) refuse("{} is larger than the limit of 16 MiB", file.string());
  const auto limit_depth = [&](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > kDeepest) refuse("{} is nested past the limit of {}", file.string(), +kDeepest);
    return true;
  };
  Json json = Json::parse(with_quoted_constants(*text), limit_depth, false);
  if (!json.is_object()) refuse("{} is not the JSON that zarr writes; it is cut short or damaged", file.string());
  return json;
}

std::string as_text(const Json& value) { return value.is_string() ? value.get<std::string>() : value.dump(); }
std::string name_of(const Json& part) { return part.is_string() ? part : part.at("name"); }
Json settings_of(const Json& part) {
  return part.is_object() ? part.value("configuration", Json::object()) : Json::object();
}

class LayoutParser {
 public:
  LayoutParser(std::string place, Index dimensions) : place_(std::move(place)), dimensions_(dimensions) {}

  ArrayLayout version_2(const Json& json) {
    parse_shape(json);
    layout_.chunk = sizes(json.at("chunks"), 1);
    parse_type(as_text(json.at("dtype")));
    layout_.is_column_major = json.at("order") == "F";
    layout_.key_separator = json.value("dimension_separator", Json()) == "/" ? '/' : '.';
    bool has_string_filter = false;
    for (const Json& filter : json.value("filters", Json())) {
      has_string_filter = filter.at("id") == "vlen-utf8";
      if (!has_string_filter) unknown("the filter", filter.at("id"));
    }
    if (has_string_filter != (layout_.content == Content::utf8)) damaged();
    if (!json.at("compressor").is_null()) add_codec(json.at("compressor").at("id"), layout_.codecs);
    return finished(json);
  }

  ArrayLayout version_3(const Json& json) {
    parse_shape(json);
    if (name_of(json.at("chunk_grid")) != "regular") unknown("the chunk grid", name_of(json.at("chunk_grid")));
    layout_.chunk = sizes(settings_of(json.at("chunk_grid")).at("chunk_shape"), 1);
    for (const Json& transformer : json.value("storage_transformers", Json()))
      unknown("the transformer", name_of(transformer));
    parse_type(type_code(json.at("data_type")));
    const Json& keys = json.at("chunk_key_encoding");
    if (!has_word("default v2", name_of(keys))) unknown("the key encoding", name_of(keys));
    const bool is_default = name_of(keys) == "default";
    layout_.key_separator = settings_of(keys).value("separator", is_default ? "/" : ".") == "/" ? '/' : '.';
    if (is_default) layout_.key_prefix = {'c', layout_.key_separator};
    const Json& codecs = json.at("codecs");
    const bool is_sharded = codecs.size() == 1 && name_of(codecs.at(0)) == "sharding_indexed";
    if (is_sharded) parse_sharding(settings_of(codecs.at(0)));
    parse_codecs(is_sharded ? settings_of(codecs.at(0)).at("codecs") : codecs);
    return finished(json);
  }

  [[noreturn]] void damaged() const { refuse("the description of {} is damaged", place_); }

 private:
  [[noreturn]] void unknown(const char* what, const std::string& name) const {
    refuse("{} uses {} '{}', which spca does not read; write it again with zarr's defaults, or as .h5ad", place_, what,
           excerpt(name));
  }

  Indices sizes(const Json& list, Index least) const {
    Indices found;
    for (const Json& size : list) found.push_back(size.is_number_unsigned() ? size.get<Index>() : -1);
    const auto is_wrong = [&](Index size) { return size < least || size > kLongestExtent; };
    if (std::ssize(found) != dimensions_ || std::ranges::any_of(found, is_wrong)) damaged();
    return found;
  }

  void parse_shape(const Json& json) {
    if (std::ssize(json.at("shape")) != dimensions_)
      refuse("{} has {} dimensions, where {} are needed", place_, json.at("shape").size(), dimensions_);
    layout_.shape = sizes(json.at("shape"), 0);
  }

  /// As version 2 spells it.
  static std::string type_code(const Json& type) {
    std::string name = name_of(type);
    if (name == "bool") return "|b1";
    if (name == "string") return "|O";
    if (name == "fixed_length_utf32") return fmt::format("<U{}", settings_of(type).at("length_bytes").get<Index>() / 4);
    if (name == "null_terminated_bytes") return fmt::format("|S{}", settings_of(type).at("length_bytes").get<Index>());
    for (const std::string_view kind : {"int", "uint", "float"}) {
      if (name.starts_with(kind))
        return fmt::format("<{}{}", kind[0], parse_whole(name.substr(kind.size())).value_or(0) / 8);
    }
    return name;
  }

  void parse_type(const std::string& code) {
    const Index length = code.size() > 2 ? parse_whole(code.substr(2)).value_or(0) : 0;
    if (const std::optional<StoredNumbers> numbers = StoredNumbers::from_code(code)) {
      layout_.stored = *numbers;
    } else if (code == "|O") {
      layout_.content = Content::utf8;
    } else if ((code.starts_with("<U") || code.starts_with("|S")) && length > 0 && length < kLargestChunk) {
      layout_.content = code[1] == 'U' ? Content::fixed_utf32 : Content::fixed_bytes;
      layout_.stored.size = code[1] == 'U' ? 4 * length : length;
    } else {
      unknown("the type", code);
    }
  }

  void add_codec(const std::string& name, Names& codecs) const {
    constexpr std::size_t kMostCodecs = 4;
    codecs.push_back(name.substr(name.starts_with("numcodecs.") ? name.find('.') + 1 : 0));
    if (!has_word("blosc zstd gzip zlib crc32c", codecs.back())) unknown("the codec", name);
    if (codecs.size() > kMostCodecs) refuse("{} has more codecs than the limit of {}", place_, kMostCodecs);
  }

  void parse_codecs(const Json& codecs) {
    for (const Json& codec : codecs) {
      const std::string name = name_of(codec);
      if (name == "transpose") {
        layout_.is_column_major ^= settings_of(codec).at("order").at(0) != 0 && dimensions_ == 2;
      } else if (name == "bytes") {
        const bool is_big = settings_of(codec).value("endian", Json()) == "big";
        if (is_big && layout_.content == Content::fixed_utf32) unknown("the type", ">U");
        layout_.stored.swapped = is_big != (std::endian::native == std::endian::big);
      } else if (name != "vlen-utf8" || layout_.content != Content::utf8) {
        add_codec(name, layout_.codecs);
      }
    }
  }

  void parse_sharding(const Json& settings) {
    Sharding sharding{layout_.chunk, settings.value("index_location", "end") == "end"};
    layout_.chunk = sizes(settings.at("chunk_shape"), 1);
    double chunks = 1;
    for (Index i = 0; i < dimensions_; ++i) {
      if (sharding.chunks[i] % layout_.chunk[i] != 0) damaged();
      sharding.chunks[i] /= layout_.chunk[i];
      chunks *= static_cast<double>(sharding.chunks[i]);
    }
    limit_chunks(chunks);
    for (const Json& codec : settings.at("index_codecs")) {
      const std::string name = name_of(codec);
      if (name == "crc32c") {
        add_codec(name, sharding.index_codecs);
      } else if (name != "bytes" || settings_of(codec).value("endian", Json()) == "big") {
        unknown("an index of shards with the codec", name);
      }
    }
    layout_.sharding = sharding;
  }

  void limit_chunks(double chunks) const {
    if (chunks > kMostChunks)
      refuse("{} has more chunks than the limit of 4,194,304; write it with larger ones", place_);
  }

  /// Version 3 may give a float by its bits.
  std::optional<double> number_in(const std::string& text) const {
    if (!text.starts_with("0x")) return parse_real(text);
    std::uint64_t bits = 0;
    const Index size = layout_.stored.size;
    if (layout_.stored.kind != 'f' || std::ssize(text) != 2 + 2 * size ||
        std::from_chars(&text[2], &text[text.size()], bits, 16).ptr != &text[text.size()])
      return std::nullopt;
    if (size == 2) return from_half(static_cast<std::uint16_t>(bits));
    return size == 8 ? std::bit_cast<double>(bits) : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  }

  void parse_fill(const Json& fill) {
    if (layout_.content != Content::numbers) {
      if (fill.is_string() && layout_.content != Content::fixed_bytes) layout_.fill_text = fill;
      return;
    }
    if (fill.is_boolean()) layout_.fill_number = fill == true ? 1 : 0;
    if (fill.is_number()) layout_.fill_number = fill.get<double>();
    if (fill.is_string()) layout_.fill_number = number_in(fill.get<std::string>());
    // zarr itself reads zeros then.
    if (fill.is_null()) layout_.fill_number = 0;
    layout_.states_fill = !fill.is_null();
    // One that the type cannot hold has no meaning.
    if (!layout_.fill_number || layout_.stored.kind == 'f') return;
    const double range = std::ldexp(1, 8 * static_cast<int>(layout_.stored.size));
    const double least = layout_.stored.kind == 'i' ? -range / 2 : 0;
    if (!(*layout_.fill_number >= least && *layout_.fill_number < least + range)) layout_.fill_number.reset();
  }

  ArrayLayout finished(const Json& json) {
    parse_fill(json.at("fill_value"));
    double chunks = 1;
    // In memory, that is: a number may be widened, and a string has its own bookkeeping.
    auto bytes =
        static_cast<double>(layout_.content == Content::numbers ? element_bytes(layout_.stored.memory_type())
                                                                : layout_.stored.size + Index{sizeof(std::string)});
    for (Index i = 0; i < dimensions_; ++i) {
      chunks *= std::ceil(static_cast<double>(layout_.shape[i]) / static_cast<double>(layout_.chunk[i]));
      bytes *= static_cast<double>(layout_.chunk[i]);
    }
    limit_chunks(chunks);
    if (bytes > kLargestChunk)
      refuse("a chunk of {} is larger than the limit of 1 GiB; write it with smaller ones", place_);
    return layout_;
  }

  std::string place_;
  Index dimensions_;
  ArrayLayout layout_;
};

}  // namespace

std::optional<std::string> read_bytes(const std::filesystem::path& file, Index offset, Index most) {
  std::error_code error;
  // A broken link stands for a file that should be there.
  if (std::filesystem::symlink_status(file, error).type() == std::filesystem::file_type::not_found) return std::nullopt;
  const auto size = static_cast<Index>(std::filesystem::file_size(file, error));
  if (error) refuse("cannot read {}: {}", file.string(), error.message());
  const Index first = std::clamp<Index>(offset < 0 ? size + offset : offset, 0, size);
  std::string bytes(std::min(most, size - first), '\0');
  if (!std::ifstream(file, std::ios::binary).seekg(first).read(bytes.data(), std::ssize(bytes)))
    refuse("cannot read {}", file.string());
  return bytes;
}

bool Node::is_at(const std::filesystem::path& folder) {
  std::error_code ignored;
  return std::ranges::any_of(Names{"zarr.json", ".zgroup", ".zarray"},
                             [&](const std::string& name) { return std::filesystem::exists(folder / name, ignored); });
}

Node Node::at(const std::filesystem::path& folder) {
  if (!is_at(folder)) refuse("{} is missing from the zarr store, which is incomplete or damaged", folder.string());
  const Json json = read_json(folder / "zarr.json");
  Node node{folder,
            json.is_null() ? std::filesystem::exists(folder / ".zarray") : json.value("node_type", Json()) == "array"};
  const Json attributes = json.is_null() ? read_json(folder / ".zattrs") : json.value("attributes", Json());
  for (const auto& item : attributes.items()) {
    Names& values = node.attributes[item.key()];
    for (const Json& value : item.value()) values.push_back(as_text(value));
  }
  node.dimension_names =
      node.attributes.contains("_ARRAY_DIMENSIONS") ? node.attributes.at("_ARRAY_DIMENSIONS") : Names();
  for (const Json& name : json.is_null() ? Json() : json.value("dimension_names", Json()))
    node.dimension_names.push_back(name.is_string() ? name.get<std::string>() : "");
  return node;
}

Names Node::children() const {
  Names names;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (is_at(entry.path())) names.push_back(entry.path().filename());
  }
  std::ranges::sort(names);
  return names;
}

std::string Node::attribute(const std::string& name) const {
  const auto found = attributes.find(name);
  return found == attributes.end() || found->second.empty() ? "" : found->second[0];
}

ArrayLayout Node::layout(Index dimensions) const {
  if (!is_array) refuse("{} is a group, where an array is needed", place());
  LayoutParser parser(place(), dimensions);
  try {
    const Json json = read_json(folder / "zarr.json");
    return json.is_null() ? parser.version_2(read_json(folder / ".zarray")) : parser.version_3(json);
  } catch (const Json::exception&) {
    parser.damaged();
  }
}

}  // namespace spca::zarr
