#include "io/arrays/coordinates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "io/arrays/cell_name.hpp"
#include "io/arrays/dates.hpp"
#include "io/arrays/packing.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

/// 2 by its attributes, 1 by its name alone, and otherwise 0.
int evidence_of_time(const Dimension& dimension) {
  if (const Array* list = dimension.coordinate.get()) {
    if (lower_case(list->text_attribute("axis")) == "t" || list->text_attribute("standard_name") == "time" ||
        lower_case(list->text_attribute("units")).find(" since ") != std::string::npos)
      return 2;
  }
  const std::string name = lower_case(dimension.name);
  const bool is_named_so =
      has_word("t time times date dates", name) || name.starts_with("time_") || name.ends_with("_time");
  return !name.empty() && is_named_so ? 1 : 0;
}

/// The values of a coordinate variable, which are numbers or texts.
class CoordinateValues {
 public:
  CoordinateValues() = default;
  /// The texts of a field are parts of names, and so are made single words.
  explicit CoordinateValues(const Array& array, bool are_words = true)
      : is_single_(array.type == ElementType::float32) {
    if (array.read_texts) texts_ = array.read_texts();
    for (std::string& text : texts_) {
      make_utf8(text);
      text = are_words ? as_cell_word(text) : std::string(trim(text));
    }
    if (!array.type) return;
    numbers_.resize(count_of_values(array.shape));
    array.read(Indices(array.shape.size()), array.shape, ElementType::float64, numbers_.data());
    Names ignored;
    if (std::optional<Packing> packing = Packing::of(array, ignored)) {
      // Longitudes are often shifted by a turn while their valid range stays.
      packing->least = -HUGE_VAL;
      packing->most = HUGE_VAL;
      packing->unpack<double>(numbers_);
      is_single_ = is_single_ && !packing->rescales();
    }
    dates_ = dates_of(numbers_, array.text_attribute("units"), array.text_attribute("calendar"));
  }

  Index size() const { return std::ssize(numbers_) + std::ssize(texts_); }
  bool are_dates() const { return !dates_.empty(); }

  /// The shortest text that gives the value back; empty if it is missing, and the index if there are no values.
  std::string text(Index i) const {
    if (size() == 0) return std::to_string(i);
    if (!texts_.empty()) return texts_[i];
    if (are_dates()) return dates_[i];
    if (std::isnan(numbers_[i])) return "";
    // Adding zero takes the sign from −0.
    return is_single_ ? fmt::to_string(static_cast<float>(numbers_[i]) + 0.0F) : fmt::to_string(numbers_[i] + 0.0);
  }

  bool tell_all_apart() const {
    std::set<std::string> seen{""};
    for (Index i = 0; i < size(); ++i) {
      if (!seen.insert(text(i)).second) return false;
    }
    return true;
  }

 private:
  bool is_single_ = false;
  Vector numbers_;
  Names texts_;
  Names dates_;
};

std::vector<Array> auxiliary_coordinates(const Array& array, const std::vector<Dimension>& dimensions) {
  std::vector<Array> found;
  std::istringstream words(array.text_attribute("coordinates"));
  for (std::string word; words >> word;) {
    if (std::ranges::count(dimensions, word, &Dimension::name) > 0) continue;
    if (std::optional<Array> other = array.neighbour(word)) found.push_back(std::move(*other));
  }
  return found;
}

std::vector<Array> lists_along(const Array& array, const std::vector<Dimension>& dimensions, std::size_t d) {
  std::vector<Array> lists = auxiliary_coordinates(array, dimensions);
  std::erase_if(lists, [&](const Array& list) {
    return list.shape != Indices{array.shape[d]} || (!list.type && !list.read_texts) || dimensions[d].name.empty() ||
           list.dimensions()[0].name != dimensions[d].name;
  });
  return lists;
}

Names texts_of(const CoordinateValues& values) {
  return column_of(index_range(values.size()), [&](Index i) { return values.text(i); });
}

/// `columns` are further annotations.
Axis axis_along(const Dimension& dimension, Index size, bool are_words, std::map<std::string, Names> columns) {
  const CoordinateValues values =
      dimension.coordinate ? CoordinateValues(*dimension.coordinate, are_words) : CoordinateValues();
  Axis axis{size};
  if (values.size() > 0) axis = Axis::named(columns[as_cell_word(dimension.name)] = texts_of(values));
  for (const auto& [name, place] : {std::pair("year", 0), {"month", 5}}) {
    if (values.are_dates() && !columns.contains(name))
      columns[name] = column_of(texts_of(values), [first = place](const std::string& date) {
        return std::to_string(std::stoi(date.substr(first)));
      });
  }
  for (const auto& [column, texts] : columns) axis.annotations.columns.push_back(column);
  axis.annotations.read = [all = std::move(columns)](const std::string& column) { return all.at(column); };
  return axis;
}

/// Something that each cell has a value of.
struct CellCoordinate {
  enum class Shown { as_dimension, in_brackets, nowhere };

  std::string key;
  Indices along;  ///< The field's dimensions that its own lie along.
  CoordinateValues values;
  Shown shown;
};

class CellCoordinates {
 public:
  CellCoordinates(const Array& field, const std::vector<Dimension>& dimensions, Index sampled)
      : shape_(field.shape), strides_(shape_.size()) {
    for (Index d = std::ssize(shape_) - 1; d >= 0; --d) {
      if (d == sampled) continue;
      strides_[d] = cells_;
      cells_ *= shape_[d];
    }
    for (Index d = 0; d < std::ssize(shape_); ++d) {
      if (d != sampled) add_dimension(dimensions[d], d);
    }
    for (const Array& array : auxiliary_coordinates(field, dimensions)) add_auxiliary(array, dimensions, sampled);
  }

  Index cells() const { return cells_; }

  Names keys() const {
    Names keys = column_of(coordinates_, &CellCoordinate::key);
    return keys;
  }

  Names names(Index first, Index count) const {
    Names names;
    Names texts(coordinates_.size());
    Indices places(coordinates_.size(), -1);
    CellName name;
    for (Index cell = first; cell < first + count; ++cell) {
      name.dimensions.clear();
      name.others.clear();
      for (std::size_t c = 0; c < coordinates_.size(); ++c) {
        const CellCoordinate& coordinate = coordinates_[c];
        if (coordinate.shown == CellCoordinate::Shown::nowhere) continue;
        const Index place = place_of(cell, coordinate);
        if (std::exchange(places[c], place) != place) texts[c] = coordinate.values.text(place);
        (coordinate.shown == CellCoordinate::Shown::as_dimension ? name.dimensions : name.others)
            .push_back({coordinate.key, texts[c]});
      }
      names.push_back(name.text());
    }
    return names;
  }

  Names values_of(const std::string& key) const {
    const CellCoordinate& coordinate = *std::ranges::find(coordinates_, key, &CellCoordinate::key);
    Names values;
    for (Index cell = 0; cell < cells_; ++cell) values.push_back(coordinate.values.text(place_of(cell, coordinate)));
    return values;
  }

 private:
  Index place_of(Index cell, const CellCoordinate& coordinate) const {
    Index place = 0;
    for (const Index d : coordinate.along) place = place * shape_[d] + cell / strides_[d] % shape_[d];
    return place;
  }

  void add(CellCoordinate coordinate) {
    coordinate.key = as_cell_word(coordinate.key);
    // An array may have one dimension twice.
    while (std::ranges::count(coordinates_, coordinate.key, &CellCoordinate::key) > 0) coordinate.key += "_2";
    coordinates_.push_back(std::move(coordinate));
  }

  void add_dimension(const Dimension& dimension, Index d) {
    std::string key = dimension.name.empty() ? fmt::format("{}{}", kUnnamedDimension, d) : dimension.name;
    CoordinateValues values = dimension.coordinate ? CoordinateValues(*dimension.coordinate) : CoordinateValues();
    if (!values.tell_all_apart()) {
      add({key, {d}, std::exchange(values, {}), CellCoordinate::Shown::in_brackets});
      key += "_index";
    }
    add({key, {d}, std::move(values), CellCoordinate::Shown::as_dimension});
  }

  void add_auxiliary(const Array& array, const std::vector<Dimension>& dimensions, Index sampled) {
    Indices along;
    for (const Dimension& own : array.dimensions()) {
      const Index d = std::ranges::find(dimensions, own.name, &Dimension::name) - dimensions.begin();
      if (own.name.empty() || d == std::ssize(dimensions) || d == sampled || shape_[d] != array.shape[along.size()] ||
          std::ranges::count(along, d) > 0)
        return;
      along.push_back(d);
    }
    if (along.empty() || (!array.type && !array.read_texts)) return;
    add({array.path.substr(array.path.rfind('/') + 1), along, CoordinateValues(array),
         along.size() == 2 ? CellCoordinate::Shown::in_brackets : CellCoordinate::Shown::nowhere});
  }

  Indices shape_;
  Indices strides_;
  Index cells_ = 1;
  std::vector<CellCoordinate> coordinates_;
};

}  // namespace

std::optional<Index> time_dimension(const std::vector<Dimension>& dimensions, const Indices& shape) {
  Indices merits;
  for (std::size_t d = 0; d < dimensions.size(); ++d)
    merits.push_back(evidence_of_time(dimensions[d]) * (shape[d] > 1 ? 3 : 1));
  const auto best = std::ranges::max_element(merits);
  return *best > 0 ? std::optional(best - merits.begin()) : std::nullopt;
}

std::vector<Dimension> labelled_dimensions(const Array& array) {
  std::vector<Dimension> dimensions = array.dimensions();
  for (std::size_t d = 0; d < dimensions.size(); ++d) {
    std::vector<Array> lists = dimensions[d].coordinate ? std::vector<Array>() : lists_along(array, dimensions, d);
    // CF marks the list that identifies its stations.
    std::stable_partition(lists.begin(), lists.end(),
                          [](const Array& list) { return list.attribute("cf_role").has_value(); });
    const auto labels = std::ranges::find_if(lists, [](const Array& list) {
      return (list.read_texts || list.attribute("cf_role")) && CoordinateValues(list).tell_all_apart();
    });
    if (labels != lists.end()) dimensions[d].coordinate = std::make_shared<const Array>(*labels);
  }
  return dimensions;
}

Axis axis_of_samples(const Dimension& dimension, Index size) { return axis_along(dimension, size, true, {}); }

void name_by_coordinates(FileMatrix& matrix, const Array& array, const ReadOptions& options) {
  const std::vector<Dimension> dimensions = labelled_dimensions(array);
  for (std::size_t d = 0; d < 2; ++d) {
    Axis& axis = d == 0 ? matrix.rows : matrix.columns;
    std::map<std::string, Names> columns;
    for (const Array& list : lists_along(array, dimensions, d))
      columns[list.path.substr(list.path.rfind('/') + 1)] = texts_of(CoordinateValues(list, false));
    Axis described = axis_along(dimensions[d], axis.size, false, std::move(columns));
    if (!axis.names) axis.names = std::move(described.names);
    axis.annotations = std::move(described.annotations);
  }
  if (!options.samples_in && time_dimension(dimensions, array.shape) == 1 && evidence_of_time(dimensions[0]) == 0)
    matrix.warnings.emplace_back(
        "the rows are read as samples, but time runs along the columns; if each time is a sample, add "
        "`samples_in=columns`, and if not, `samples_in=rows`");
}

Axis axis_of_cells(const Array& field, const std::vector<Dimension>& dimensions, Index sampled) {
  const auto coordinates = std::make_shared<const CellCoordinates>(field, dimensions, sampled);
  return {coordinates->cells(),
          [=](Index first, Index count) { return coordinates->names(first, count); },
          {coordinates->keys(), [=](const std::string& key) { return coordinates->values_of(key); }}};
}

}  // namespace spca
