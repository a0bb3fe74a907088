#include "report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "core/checks.hpp"
#include "io/results/stored_claim.hpp"
#include "io/results/stored_result.hpp"
#include "recipe/steps.hpp"
#include "report/genome.hpp"
#include "report/heat_map.hpp"
#include "report/map.hpp"
#include "report/score_figures.hpp"
#include "run/describe.hpp"

namespace spca::html {
namespace {

constexpr Index kMostComponentsDrawn = 48;
constexpr Index kMostScatters = 6;

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<style>
body{font:15px/1.45 Helvetica,Arial,sans-serif;color:#222;background:#fff;max-width:1400px;margin:2em auto;padding:0 24px}
h1{font-size:26px;margin:0;overflow-wrap:anywhere}h2{font-size:19px;margin:1.8em 0 .3em;border-bottom:1px solid #ddd}
p{margin:.3em 0 .9em;color:#555;max-width:60em}
.row{display:flex;flex-wrap:wrap;gap:20px 36px;align-items:flex-start}
.grid{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(440px,100%),1fr));gap:12px 24px}
figure{margin:0;break-inside:avoid}figcaption{margin-bottom:4px;width:0;min-width:100%}figcaption span{color:#555;font-size:13px;display:block}
svg{max-width:100%;height:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{padding:4px 10px;text-align:right;border-bottom:1px solid #e8e8e8;vertical-align:top}
.run th,.run td{text-align:left}.run td{overflow-wrap:anywhere}
</style>
)";

std::string section(const char* heading, const std::string& note, const std::string& body, const char* layout = "row") {
  return fmt::format("<h2>{}</h2>\n<p>{}</p>\n<div class=\"{}\">{}</div>\n", heading, note, layout, body);
}

std::string figure(Index component, const std::string& detail, const std::string& svg) {
  return fmt::format("<figure><figcaption><b>Component {}</b><span>{}</span></figcaption>{}</figure>\n", component + 1,
                     detail, svg);
}

std::string with_commas(Index count) {
  return count < 1000 ? std::to_string(count) : fmt::format("{},{:03}", with_commas(count / 1000), count % 1000);
}

/// The sections that need only scores.
std::string samples_sections(const Contents& contents) {
  const StoredResult& result = contents.result;
  if (result.samples() == 0 && !contents.newcomers) return "";
  const Index drawn = std::min(result.rows(), kMostComponentsDrawn);
  const std::string others =
      contents.newcomers
          ? fmt::format(" The {} samples of {} are black.", with_commas(contents.newcomers->samples()),
                        escaped(std::filesystem::path(contents.newcomers->root().file()).filename().string()))
          : "";
  std::string text;
  if (is_dated(contents)) {
    for (Index j = 0; j < drawn; ++j) text += series_figure(contents, j);
    text = section("Time series", "Each component's score at each date." + others, text, "grid");
  }
  std::string body;
  for (Index j = 0; j < std::min(result.rows(), 2 * kMostScatters); j += 2)
    body += scores_figure(contents, std::clamp<Index>(result.rows() - 2, 0, j));
  const Index most = std::max(result.samples(), contents.newcomers ? contents.newcomers->samples() : 0);
  const std::string cut =
      most > kMostDots ? fmt::format(" A random {} are drawn, and the extremes.", with_commas(kMostDots)) : "";
  text += section("Scores", "Each dot is a sample." + others + cut, body, "grid");
  if (contents.classes.legend.empty()) return text;
  return text + section("Components by class",
                        fmt::format("The mean score for each value of {}, in standard deviations of the component. The "
                                    "number of samples is in brackets.",
                                    escaped(contents.classes.title)),
                        heat_map_figure(result, drawn, contents.classes));
}

std::string whole_page(const Contents& contents, const char* subject, const std::string& overview,
                       const std::string& sections) {
  const std::string input = contents.result.root().text_attribute("input");
  const std::string name = std::filesystem::path(input.empty() ? contents.result.root().file() : input).filename();
  const std::string title = escaped(contents.title.empty() ? subject + name : contents.title);
  return fmt::format("{0}<title>{1}</title></head><body>\n<h1>{1}</h1>\n<p>{2}</p>\n{3}</body></html>\n", kHead, title,
                     overview, sections);
}

class Page {
 public:
  explicit Page(const Contents& contents)
      : contents_(contents),
        result_(contents.result),
        cardinalities_(result_.required_figures("cardinality")),
        objectives_(
            result_.required_figures(result_.root().has("signal_variance") ? "signal_variance" : "explained_variance")),
        shares_(result_.required_figures("explained_variance_ratio")),
        recovered_(result_.figures("recovered_variance_ratio")),
        bounds_(result_.figures("upper_bound")),
        claim_(read_claim(result_)),
        drawn_(std::min(result_.rows(), kMostComponentsDrawn)) {}

  std::string html() const {
    const std::string places = maps();
    return whole_page(contents_, "Sparse components of ", overview(),
                      panel() + places + genome() + groups() + (places.empty() ? loadings() : "") + stability() +
                          samples_sections(contents_) + variance() + path() + cross_validation() + run());
  }

 private:
  std::string text(const char* attribute) const { return result_.root().text_attribute(attribute); }
  double number(const char* attribute) const { return sum(result_.root().numeric_attribute(attribute)); }
  Index cardinality(Index j) const { return static_cast<Index>(cardinalities_[j]); }

  std::string overview() const {
    const std::string samples = result_.samples() > 0 ? with_commas(result_.samples()) + " samples and " : "";
    const Index used = std::ssize(result_.variables_in_use());
    const std::optional<ChosenPanel> chosen = result_.panel();
    const std::string components = result_.rows() == 1 ? "One component" : fmt::format("{} components", result_.rows());
    std::string text = fmt::format(
        "{}{} variables{}. {} {} {} {:.3g}% of the variance of those {}.", samples, with_commas(used),
        used < result_.variables() ? fmt::format(" in use, of the input's {}", with_commas(result_.variables())) : "",
        components,
        chosen ? fmt::format("on one panel of {} variables", with_commas(std::ssize(chosen->variables)))
               : fmt::format("with {} non-zero loadings", with_commas(static_cast<Index>(sum(cardinalities_)))),
        result_.rows() == 1 ? "explains" : "explain", 100 * sum(shares_), with_commas(used));
    if (!recovered_.empty())
      text += fmt::format(" A regression on the scores recovers {:.3g}% of it.", 100 * sum(recovered_));
    if (!contents_.dense_shares.empty())
      text += fmt::format(" Dense PCA, with every variable, explains {:.3g}%.", 100 * sum(contents_.dense_shares));
    return text;
  }

  std::string panel() const {
    const std::optional<ChosenPanel> chosen = result_.panel();
    if (!chosen) return "";
    const Names sentences = describe_panel(*chosen);
    return section("Panel",
                   escaped(first_few(sentences, sentences.size(), " ")) +
                       " The bars show what each of the first variables adds to those before it.",
                   panel_curve_figure(*chosen) + panel_gains_figure(result_, *chosen));
  }

  std::string verdict(Index j) const {
    return bounds_.empty()
               ? ""
               : describe_gap(objectives_[j], bounds_[j], result_.required_figures("proven_optimal")[j] != 0) +
                     describe_rivals(claim_, j, cardinality(j));
  }

  std::string maps() const {
    const std::optional<Grid> grid = Grid::of(result_);
    if (!grid) return "";
    std::string body;
    for (Index j = 0; j < drawn_; ++j) {
      const Maps maps = map_figures(*grid, result_.loading(j, 0, result_.variables()), j);
      std::string detail = fmt::format("{} cells, {:#.3g}% of the variance{}{}", with_commas(cardinality(j)),
                                       100 * shares_[j], bounds_.empty() ? "" : "; ", verdict(j));
      if (maps.panels_with_loadings > kMostPanels)
        detail += fmt::format("; the strongest {} of its {} layers are shown", kMostPanels, maps.panels_with_loadings);
      for (const std::string& drawing : maps.drawings) body += figure(j, detail, drawing);
    }
    const std::string merged =
        merges_cells(*grid) ? " Each square shows the largest loading among the cells that it covers." : "";
    return section(
        "Maps", "Red loadings are positive, blue ones negative, and pale ones zero. Grey cells were left out." + merged,
        body);
  }

  std::string genome() const {
    const std::optional<Genome> genome = Genome::of(result_);
    if (!genome) return "";
    std::string body;
    for (Index j = 0; j < drawn_; ++j) {
      body +=
          figure(j, fmt::format("{} variants, {:#.3g}% of the variance", with_commas(cardinality(j)), 100 * shares_[j]),
                 genome->figure(result_, j));
    }
    return section("Along the genome",
                   "Each stem is a loading, and each band a chromosome. Of variants that lie close together, the "
                   "largest loading of each sign is drawn.",
                   body);
  }

  std::string loadings() const {
    std::string body;
    for (Index j = 0; j < drawn_; ++j) {
      const std::string shown =
          cardinality(j) > kMostBars ? fmt::format("<br>the largest {} are shown", kMostBars) : "";
      body += figure(j,
                     fmt::format("{} variables, {:#.3g}% of the variance{}{}{}", with_commas(cardinality(j)),
                                 100 * shares_[j], bounds_.empty() ? "" : "<br>", verdict(j), shown),
                     loadings_figure(result_, j));
    }
    const std::string cut = drawn_ < result_.rows() ? fmt::format(" The first {} components are drawn.", drawn_) : "";
    return section("Loadings",
                   "Positive loadings are blue and point right, and negative ones are orange and point left." + cut,
                   body);
  }

  std::string groups() const {
    const std::vector<std::vector<ChosenGroup>> chosen = result_.chosen_groups();
    std::string body;
    for (Index j = 0; j < drawn_; ++j) {
      if (chosen[j].empty()) continue;
      const std::string shown =
          std::ssize(chosen[j]) > kMostBars ? fmt::format("; the largest {} are shown", kMostBars) : "";
      body += figure(j, fmt::format("{} group(s){}", chosen[j].size(), shown), groups_figure(chosen[j], j));
    }
    if (body.empty()) return "";
    return section("Groups",
                   "Each bar is a group's share of the component's squared loadings, with its number of variables in "
                   "brackets. A variable in several groups is divided among them.",
                   body);
  }

  std::string stability() const {
    const Vector means = result_.figures("mean_stability");
    if (means.empty()) return "";
    std::string body;
    for (Index j = 0; j < drawn_; ++j) {
      body += figure(j,
                     fmt::format("{:.0f}% on average{}", std::floor(100 * means[j] + 1e-9),
                                 means[j] < kLeastStable ? ", which is unstable" : ""),
                     stability_figure(result_, j));
    }
    return section(
        "Stability",
        fmt::format("The share of {:.0f} half-samples in which each variable was found again. Blue bars are the "
                    "component's variables, from the largest loading down. Grey bars are the others that were "
                    "chosen most often.",
                    number("half_samples")),
        body);
  }

  /// What holds for the components together.
  std::string totals() const {
    std::string text;
    if (const std::optional<double> factors = result_.figure("factors"))
      text += " " + describe_signal(static_cast<Index>(std::min(*factors, 0x1p53)), !bounds_.empty());
    const std::optional<double> subspace = result_.figure("subspace_variance");
    if (subspace) {
      text += fmt::format(" The loadings are orthogonal, and their subspace holds {:.3g}% of the variance.",
                          100 * *subspace / number("total_variance"));
    }
    if (const std::optional<double> bound = result_.figure("total_upper_bound"))
      text += " " + describe_set(claim_, subspace.value_or(sum(objectives_)), *bound, subspace.has_value(),
                                 result_.root().has("signal_variance"));
    if (const std::optional<double> count = result_.figure("significant_components")) {
      text += *count == 0 ? " No component explains more than one does in permuted data."
                          : " Their number was chosen by comparison with permuted data.";
    }
    return text;
  }

  std::string variance() const {
    const Vector& dense = contents_.dense_shares;
    const Vector converged = result_.required_figures("converged");
    std::string table = fmt::format("<table><tr><th>Component<th>Variables<th>Share<th>Cumulative{}{}{}</tr>",
                                    recovered_.empty() ? "" : "<th>Recovered", dense.empty() ? "" : "<th>Dense PCA",
                                    bounds_.empty() ? "" : "<th>Proof");
    for (Index j = 0; j < drawn_; ++j) {
      const auto up_to_here = [&](Values shares) { return 100 * sum(shares.first(j + 1)); };
      table +=
          fmt::format("<tr><td>{}{}<td>{}<td>{:.2f}%<td>{:.2f}%", j + 1, converged[j] == 0 ? " (not converged)" : "",
                      with_commas(cardinality(j)), 100 * shares_[j], up_to_here(shares_));
      if (!recovered_.empty()) table += fmt::format("<td>{:.2f}%", up_to_here(recovered_));
      if (!dense.empty()) table += fmt::format("<td>{:.2f}%", up_to_here(dense));
      table += (bounds_.empty() ? "" : "<td>" + verdict(j)) + "</tr>";
    }
    std::string note = "Each component counts only for what it adds to those before it. ";
    if (!recovered_.empty())
      note +=
          "The recovered share is what a regression of all the variables on the scores so far explains, and is the one "
          "to compare with dense PCA's. ";
    note += dense.empty() ? "Dense PCA is left out; the data was not read for this report."
                          : "The table gives dense PCA's cumulative share.";
    const Names scope = describe_scope(claim_);
    if (!bounds_.empty() && scope.empty())
      note += " A proof compares a component with all others that have as many variables.";
    for (const std::string& sentence : scope) note += " " + sentence;
    return section("Variance", note + totals(), variance_figure(shares_, recovered_, dense) + table + "</table>");
  }

  std::string path() const {
    if (!contents_.path) return "";
    const bool bounded = contents_.path->root().has("upper_bound");
    return section("Variance against cardinality",
                   fmt::format("The first component at each number of variables.{}",
                               bounded ? " No choice of variables can pass the dashed line." : ""),
                   path_figure(*contents_.path));
  }

  std::string cross_validation() const {
    std::string body;
    for (Index j = 0; j < drawn_; ++j) {
      const std::vector<CurvePoint> curve = result_.cross_validation(j);
      if (curve.empty()) continue;
      body += figure(j, with_commas(cardinality(j)) + " variables were chosen",
                     cross_validation_figure(curve, cardinality(j), number("total_variance")));
    }
    if (body.empty()) return "";
    return section("Choice of cardinality",
                   "The fewest variables whose variance on held-out samples is within one standard error of the best. "
                   "The bars are standard errors of the difference from the best.",
                   body);
  }

  std::string run() const {
    std::string table = "<table class=\"run\">";
    const auto add = [&](const char* name, const std::string& value) {
      if (!value.empty()) table += fmt::format("<tr><th>{}<td>{}</tr>", name, escaped(value));
    };
    add("Command", text("command"));
    if (contents_.path) add("Path", contents_.path->root().text_attribute("command"));
    add("Method", text("method"));
    add("Recipe", describe_steps(result_.preprocessing(), number("sample_total")));
    add("Data", fmt::format("{}, {}",
                            number("covariance") != 0 ? "a covariance matrix"
                            : number("centered") != 0 ? "centred"
                                                      : "not centred",
                            text("scale_by") == "pareto" ? "scaled"
                            : number("scaled") != 0      ? "scaled to unit variance"
                                                         : "not scaled"));
    add("Time", fmt::format("{:.3g} s to read and {:.3g} s to solve, on {} rank(s)", number("read_seconds"),
                            number("solve_seconds"), number("ranks")));
    add("Version", "spca " + text("spca_version"));
    return "<h2>How it was made</h2>\n" + table + "</table>\n";
  }

  const Contents& contents_;
  const StoredResult& result_;
  Vector cardinalities_;
  Vector objectives_;  ///< What the bounds are on.
  Vector shares_;
  Vector recovered_;  ///< Empty for a file from before it was stored.
  Vector bounds_;
  Claim claim_;
  Index drawn_;
};

}  // namespace

std::string page(const Contents& contents) {
  if (contents.path && contents.path->variables() != contents.result.variables()) {
    refuse("the path has {} variables and the result {}; give a path of the same data", contents.path->variables(),
           contents.result.variables());
  }
  const StoredResult& result = contents.result;
  if (const auto& others = contents.newcomers;
      others && (others->rows() != result.rows() || (!others->shares().empty() && others->shares() != result.shares())))
    refuse("the scores in {} were not computed from {}; run spca transform with that result", others->root().file(),
           result.root().file());
  if (result.variables() > 0) return Page(contents).html();
  return whole_page(
      contents, "Scores of ",
      fmt::format("{} samples on {} component(s) of an earlier fit, from <code>{}</code>.",
                  with_commas(result.samples()), result.rows(), escaped(result.root().text_attribute("command"))),
      samples_sections(contents));
}

}  // namespace spca::html
