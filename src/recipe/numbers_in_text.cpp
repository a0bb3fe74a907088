#include "recipe/numbers_in_text.hpp"

#include <charconv>
#include <cmath>
#include <set>

#include "core/checks.hpp"

namespace spca {
namespace {

std::optional<double> with_decimal_comma(std::string text) {
  if (text.find('.') != std::string::npos) return std::nullopt;
  std::ranges::replace(text, ',', '.');
  return as_number(text);
}

/// As in 1,250.
bool may_group_thousands(std::string_view text) {
  const std::size_t comma = text.find(',');
  return comma == text.npos || (text.size() == comma + 4 && !text.starts_with("0,") && !text.starts_with("-0,"));
}

bool is_like_a_gap(const std::string& text) {
  const auto is_in_word = [](unsigned char c) { return std::isalnum(c) != 0; };
  return std::ranges::none_of(text, is_in_word) ||
         has_word("na n/a nan nd null none unknown missing", lower_case(text));
}

}  // namespace

std::optional<double> as_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || !(std::abs(number) < 1e100)) return std::nullopt;
  return number;
}

bool look_like_labels(Values numbers) {
  constexpr std::size_t kMostLabels = 12;
  std::set<double> seen;
  for (const double number : numbers) {
    seen.insert(number);
    if (number != std::floor(number) || seen.size() > kMostLabels) return false;
  }
  return numbers.size() >= 3 * seen.size();
}

std::optional<Vector> as_numbers(const Names& texts) {
  const bool has_commas = !std::ranges::all_of(texts, may_group_thousands);
  Vector numbers;
  for (const std::string& text : texts) {
    const std::optional<double> number = has_commas ? with_decimal_comma(text) : as_number(text);
    if (!number) return std::nullopt;
    numbers.push_back(*number);
  }
  return numbers;
}

void doubt_classes(const Dataset& data, const std::string& name, const Annotation& annotation, Names& warnings) {
  // A quantity's values seldom repeat this often.
  constexpr std::size_t kSamplesInClass = 10;
  const Names& texts = annotation.values;
  Vector numbers;
  Indices words;
  Indices with_commas;
  for (Index i = 0; i < std::ssize(texts); ++i) {
    const std::optional<double> plain = as_number(texts[i]);
    const std::optional<double> number = plain ? plain : with_decimal_comma(texts[i]);
    if (number) numbers.push_back(*number);
    if (!plain) (number ? with_commas : words).push_back(i);
  }
  if (numbers.size() <= words.size() || words.size() + with_commas.size() == 0) return;
  const Index sample = words.empty() ? with_commas[0] : words[0];
  const std::size_t classes = std::set<std::string_view>(texts.begin(), texts.end()).size();
  const std::string fault =
      fmt::format("covariate '{}' is mostly numbers, but it is '{:.60}' for sample {}{}", name, texts[sample],
                  data.sample_name(sample), words.empty() ? ", whose comma may or may not be a decimal mark" : "");
  const bool may_be_classes = look_like_labels(numbers) || (!words.empty() && !is_like_a_gap(texts[sample]) &&
                                                            texts.size() >= kSamplesInClass * classes);
  if (!annotation.is_categorical && !may_be_classes) {
    refuse(
        "{}; mend such cells, or leave their samples out with `drop_samples`; if the values are labels, put a letter "
        "before each",
        fault);
  }
  warnings.push_back(
      fmt::format("{}, so it is taken as {} classes; if it is a quantity, mend such cells", fault, classes));
}

}  // namespace spca
