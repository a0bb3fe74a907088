// NumPy's .npy: a magic string, a version, the header's length, a Python dictionary, and the raw values.
#include <algorithm>
#include <filesystem>
#include <fstream>

#include "io/arrays/field.hpp"
#include "io/formats/formats.hpp"
#include "io/stored_numbers.hpp"
#include "io/text/line_reader.hpp"

namespace spca {
namespace {

/// The text that follows 'key':, up to `stop`.
std::string_view dictionary_value(std::string_view header, std::string_view key, std::string_view stop) {
  const auto at = header.find(':', std::min(header.find(key), header.size()));
  if (at == std::string_view::npos) return {};
  return trim(header.substr(at + 1, header.find_first_of(stop, at) - at - 1));
}

Indices parse_npy_shape(std::string_view text) {
  std::string numbers(text);
  std::ranges::replace_if(
      numbers, [](char c) { return c == '(' || c == ',' || c == 'L'; }, ' ');
  Indices shape;
  for (std::string_view rest = trim(numbers); !rest.empty();)
    shape.push_back(parse_whole(take_word(rest)).value_or(-1));
  return shape;
}

std::string read_npy_header(std::ifstream& file, const std::string& path) {
  constexpr Index kLongestHeader = 1 << 20;
  file.seekg(6);
  const int length_bytes = file.get() == 1 ? 2 : 4;
  file.get();
  Index length = 0;
  for (int i = 0; i < length_bytes; ++i) length += Index{file.get() & 255} << (8 * i);
  std::string header(std::min(length, kLongestHeader), ' ');
  if (length > kLongestHeader || !file.read(header.data(), length))
    refuse("the header of {} is cut short or damaged", path);
  std::ranges::replace(header, '"', '\'');
  return header;
}

/// Reads a box as it is stored, a run along the file's fastest dimension at a time, and lays it out in C order.
bool read_npy_box(std::ifstream& file, const StoredNumbers& layout, Index offset, const Indices& shape, bool is_fortran,
                  const Indices& start, const Indices& count, std::span<char> out) {
  const Index rank = std::ssize(shape);
  Indices in_file(rank, 1);
  Indices in_box(rank, 1);
  for (Index d = rank - 2; d >= 0; --d) {
    in_file[d] = in_file[d + 1] * shape[d + 1];
    in_box[d] = in_box[d + 1] * count[d + 1];
  }
  for (Index d = 0; is_fortran && d < rank; ++d) in_file[d] = d == 0 ? 1 : in_file[d - 1] * shape[d - 1];
  Index length = count[is_fortran ? 0 : rank - 1];
  for (Index d = rank - 1; !is_fortran && d > 0 && count[d] == shape[d]; --d) length *= count[d - 1];
  std::vector<char> run(is_fortran ? length * layout.size : 0);
  for (Index i = 0; i < count[0] * in_box[0] / length; ++i) {
    const Index first = is_fortran ? i : i * length;
    Index place = 0;
    for (Index d = 0; d < rank; ++d) place += (start[d] + first / in_box[d] % count[d]) * in_file[d];
    file.seekg(offset + place * layout.size);
    if (!file.read(is_fortran ? run.data() : &out[first * layout.size], length * layout.size)) return false;
    for (Index j = 0; is_fortran && j < length; ++j)
      std::memcpy(&out[(first + j * in_box[0]) * layout.size], &run[j * layout.size], layout.size);
  }
  return true;
}

Array npy_array(const std::shared_ptr<std::ifstream>& file, const std::string& path, const StoredNumbers& layout,
                Index offset, const Indices& shape, bool is_fortran) {
  Array field{.place = path, .shape = shape, .type = layout.memory_type()};
  if (is_fortran) {
    // All the samples of a cell lie together, so they are read together.
    field.chunk.assign(shape.size(), 1);
    field.chunk[0] = shape[0];
  }
  field.dimensions = [=] { return std::vector<Dimension>(shape.size()); };
  field.read = [=](const Indices& start, const Indices& count, ElementType /*type*/, void* out) {
    const Index values = count_of_values(count);
    const std::span bytes(static_cast<char*>(out), values * layout.size);
    if (!read_npy_box(*file, layout, offset, shape, is_fortran, start, count, bytes))
      refuse("cannot read all of {}", path);
    layout.to_memory_type(bytes.data(), values);
  };
  return field;
}

}  // namespace

FileMatrix open_npy(const std::string& path) {
  const auto file = std::make_shared<std::ifstream>(path, std::ios::binary);
  const std::string header = read_npy_header(*file, path);
  const std::string_view type = dictionary_value(header, "'descr'", ",}");
  const Index offset = file->tellg();
  const auto known = type.size() == 5 ? StoredNumbers::from_code(type.substr(1, 3)) : std::nullopt;
  if (!known) {
    refuse("{} holds values of type {}; save an array of real numbers", path, excerpt(type));
  }
  const StoredNumbers layout = *known;
  const Indices shape = parse_npy_shape(dictionary_value(header, "'shape'", ")"));
  const std::string_view order = dictionary_value(header, "'fortran_order'", ",}");
  if (order != "True" && order != "False") refuse("the header of {} does not give the order of its values", path);
  constexpr std::size_t kMostDimensions = 64;
  if (shape.size() < 2 || shape.size() > kMostDimensions || std::ranges::min(shape) < 0)
    refuse("{} is not an array of two dimensions or more; reshape it", path);
  auto claimed = static_cast<double>(layout.size);
  for (const Index extent : shape) claimed *= static_cast<double>(extent);
  const Index held = static_cast<Index>(std::filesystem::file_size(path)) - offset;
  if (claimed != static_cast<double>(held)) {
    refuse("the header of {} claims {:.0f} bytes of values, and the file holds {}; it is cut short or damaged", path,
           claimed, held);
  }

  const bool by_columns = order == "True";
  if (shape.size() > 2) return describe_field(npy_array(file, path, layout, offset, shape, by_columns), "NumPy", {});
  // Its lines, whether rows or columns, are the rows of an array in C order.
  const Array lines = npy_array(file, path, layout, offset, by_columns ? Indices{shape[1], shape[0]} : shape, false);
  const DenseSource source{layout.memory_type(), {}, [=](Index top, Index left, Index height, Index width, void* out) {
                             lines.read({top, left}, {height, width}, layout.memory_type(), out);
                           }};
  return {"NumPy", {shape[0]}, {shape[1]}, source, by_columns};
}

}  // namespace spca
