#include "io/netcdf/extent.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>

#include "core/checks.hpp"
#include "core/matrix.hpp"

namespace spca {
namespace {

/// Steps through the header: the number of records, then lists of dimensions, attributes and variables. Sizes are
/// doubles, which no claim can overflow.
class ClassicHeader {
 public:
  explicit ClassicHeader(const std::string& path)
      : path_(path), file_(path, std::ios::binary), length_(static_cast<double>(std::filesystem::file_size(path))) {}

  void check() {
    skip(3);
    version_ = static_cast<int>(number(1));
    const double records = count();
    for (Index left = list_length(); left > 0; --left) {
      skip_name();
      dimensions_.push_back(count());
    }
    skip_attributes();
    std::vector<Extent> variables;
    for (Index left = list_length(); left > 0; --left) variables.push_back(variable());

    // A record holds one step of each variable that has the unlimited dimension. One such variable alone is not padded.
    const bool is_padded = std::ranges::count(variables, true, &Extent::is_in_records) > 1;
    double record = 0;
    for (const Extent& extent : variables)
      record += !extent.is_in_records ? 0 : is_padded ? padded(extent.bytes) : extent.bytes;
    double needed = 0;
    for (const Extent& extent : variables) {
      if (extent.is_in_records && records == 0) continue;
      needed = std::max(needed, extent.begin + extent.bytes + (extent.is_in_records ? (records - 1) * record : 0));
    }
    if (needed > length_) {
      refuse("the header of {} claims {:.0f} bytes, and the file holds {:.0f}; it is cut short or damaged", path_,
             needed, length_);
    }
  }

 private:
  struct Extent {
    double begin = 0;
    double bytes = 1;
    bool is_in_records = false;
  };

  static double padded(double bytes) { return 4 * std::ceil(bytes / 4); }

  void require(bool holds) const {
    if (!holds) refuse("the header of {} is cut short or damaged", path_);
  }

  void skip(double bytes) {
    require(bytes <= length_);
    require(file_.ignore(static_cast<std::streamsize>(bytes)).good());
  }

  double number(int bytes) {
    double value = 0;
    for (int i = 0; i < bytes; ++i) value = value * 256 + file_.get();
    require(file_.good());
    return value;
  }

  double count() { return number(version_ == 5 ? 8 : 4); }

  Index count_up_to(double most) {
    const double value = count();
    require(value <= most);
    return static_cast<Index>(value);
  }

  Index list_length() {
    skip(4);
    return count_up_to(length_);
  }

  void skip_name() {
    constexpr double kLongestName = 256;
    const Index letters = count_up_to(kLongestName);
    require(letters > 0);
    skip(padded(static_cast<double>(letters)));
  }

  double size_of_type() {
    constexpr std::array<double, 11> kSizes{1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const double type = number(4);
    require(type >= 1 && type <= (version_ == 5 ? 11 : 6));
    return kSizes[static_cast<std::size_t>(type) - 1];
  }

  void skip_attributes() {
    for (Index left = list_length(); left > 0; --left) {
      skip_name();
      const double size = size_of_type();
      skip(padded(size * count()));
    }
  }

  Extent variable() {
    constexpr double kMostDimensions = 1024;
    constexpr double kMostBytes = 1e18;
    skip_name();
    Extent extent;
    const Index rank = count_up_to(kMostDimensions);
    for (Index d = 0; d < rank; ++d) {
      const double length = dimensions_[count_up_to(static_cast<double>(dimensions_.size()) - 1)];
      require(length > 0 || d == 0);
      if (length == 0) extent.is_in_records = true;
      extent.bytes *= std::max(length, 1.0);
    }
    skip_attributes();
    extent.bytes *= size_of_type();
    require(extent.bytes < kMostBytes);
    count();  // Its size, which is cut off for large variables.
    extent.begin = number(version_ == 1 ? 4 : 8);
    return extent;
  }

  const std::string& path_;
  std::ifstream file_;
  double length_;
  int version_ = 1;
  Vector dimensions_;
};

}  // namespace

void require_whole_classic_file(const std::string& path) { ClassicHeader(path).check(); }

}  // namespace spca
