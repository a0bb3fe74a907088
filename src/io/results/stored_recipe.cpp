#include "io/results/stored_recipe.hpp"

#include "core/checks.hpp"

namespace spca {
namespace {

void write_steps(h5::Writer& writer, const Recipe& recipe) {
  const Preprocessing& steps = recipe.preprocessing;
  writer.attribute("sample_total", recipe.sample_total);
  writer.attribute("normalized_to_median", Index{steps.normalize_to_median});
  writer.attribute("log1p", Index{steps.log1p == true});
  if (steps.counts) writer.attribute("counts", Index{1});
  if (steps.top_variables) {
    writer.attribute("top_variables", *steps.top_variables);
    writer.attribute("rank_by", steps.rank_by == RankBy::dispersion ? "dispersion" : "variance");
  }
  if (steps.maf) writer.attribute("maf", *steps.maf);
  if (steps.max_missing) writer.attribute("max_missing", *steps.max_missing);
  if (steps.min_samples) writer.attribute("min_samples", *steps.min_samples);
  if (steps.clip) writer.attribute("clip", *steps.clip);
  if (!steps.retained.empty()) writer.put("retained", steps.retained);
  if (!steps.prune.empty()) {
    writer.attribute("prune", steps.prune[0]);
    writer.attribute("prune_window", static_cast<Index>(steps.prune.back()));
  }
  if (steps.scale_by == ScaleBy::allele_frequency) writer.attribute("scale_by", "allele-frequency");
  if (steps.scale_by == ScaleBy::pareto) writer.attribute("scale_by", "pareto");
  if (!steps.missing_values.empty()) writer.put("missing_values", steps.missing_values);
  if (steps.max_missing_per_sample) writer.attribute("max_missing_per_sample", *steps.max_missing_per_sample);
  for_each_recipe_flag(steps, [&](const char* name, bool is_set) {
    if (is_set) writer.attribute(name, Index{1});
  });
  if (!steps.batch.empty()) writer.attribute("batch", steps.batch);
  if (!steps.categorical.empty()) writer.put("categorical", steps.categorical);
  if (steps.about_medians) writer.attribute("about_medians", Index{1});
  if (!steps.sample_weights.empty()) writer.attribute("sample_weights", steps.sample_weights);
  if (!recipe.terms.empty() || !steps.sample_weights.empty() || !steps.batch.empty())
    writer.attribute("annotations", steps.annotations);
  if (recipe.terms.empty()) return;
  writer.put("covariates/name", column_of(recipe.terms, &CovariateTerm::name));
  writer.put("covariates/level", column_of(recipe.terms, &CovariateTerm::level));
  writer.put("covariates/mean", column_of(recipe.terms, &CovariateTerm::mean));
}

std::vector<CovariateTerm> read_terms(const StoredResult& stored, const Partition& partition) {
  if (!stored.root().has("covariates")) return {};
  const h5::Node group = stored.root()["covariates"];
  const Index count = group["name"].size();
  if (group["level"].size() != count || group["mean"].size() != count ||
      group["effects"].shape() != Indices{count, stored.variables()})
    refuse("the lists of {} do not fit together; fit again", group.place());
  const Names names = group["name"].read_names(0, count);
  const Names levels = group["level"].read_names(0, count);
  const Vector means = stored.finite_values("covariates/mean");
  std::vector<CovariateTerm> terms;
  for (Index t = 0; t < count; ++t) {
    terms.push_back({names[t], levels[t], means[t]});
    if (partition.count() > 0)
      terms.back().effects =
          stored.finite_values("covariates/effects", {{t, partition.first()}, {1, partition.count()}});
  }
  return terms;
}

}  // namespace

Index format_version_for(const Recipe& recipe) {
  const Preprocessing& steps = recipe.preprocessing;
  const bool is_plain = !has_row_steps(steps) && recipe.terms.empty() && steps.scale_by != ScaleBy::allele_frequency &&
                        steps.sample_weights.empty() && !steps.about_medians;
  const bool is_recent = steps.clip || cleans(steps) || steps.scale_by == ScaleBy::pareto || steps.area_weights ||
                         !steps.batch.empty() || !steps.categorical.empty();
  return is_recent ? 3 : is_plain ? 1 : 2;
}

void write_recipe(const Communicator& comm, OutputFile& file, const Recipe& recipe) {
  const Preprocessing& preprocessing = recipe.preprocessing;
  const bool has_steps = format_version_for(recipe) > 1;
  file.on_root([&](h5::Writer& writer) {
    writer.attribute("centered", Index{preprocessing.center && !preprocessing.covariance});
    writer.attribute("scaled", Index{preprocessing.scale});
    writer.attribute("covariance", Index{preprocessing.covariance});
    if (preprocessing.missing != Missing::error)
      writer.attribute("missing", kMissingNames[static_cast<std::size_t>(preprocessing.missing)]);
    if (has_steps) write_steps(writer, recipe);
  });
  file.put_list<double>("center", recipe.centers);
  file.put_list<double>("scale", recipe.scales);
  if (has_steps || (!preprocessing.center && !preprocessing.covariance)) file.put_list<double>("mean", recipe.means);
  if (!has_steps) return;
  if (preprocessing.clip) file.put_list<double>("clip_center", recipe.clip_centers);
  Indices marks(recipe.selected.begin(), recipe.selected.end());
  marks.resize(recipe.centers.size(), 1);
  file.put_list<Index>("selected", marks, h5::Writer::Type::boolean);
  const Partition partition = Partition::from_counts(comm, std::ssize(recipe.centers));
  const auto put_rows = [&](const char* name, const std::vector<Vector>& rows) {
    if (rows.empty()) return;
    file.put_sparse_rows(name,
                         column_of(rows,
                                   [&](const Vector& row) {
                                     return SparseVector{partition.own_range(), row};
                                   }),
                         partition.total());
  };
  put_rows("covariates/effects", column_of(recipe.terms, &CovariateTerm::effects));
  put_rows("fill_patterns", recipe.fill_patterns);
  if (!recipe.fill_patterns.empty()) file.put_list<double>("fill_scale", recipe.fill_scales);
}

Recipe read_recipe(const StoredResult& stored, const Partition& partition) {
  const auto own = [&](const char* name) { return stored.by_variable(name, partition.first(), partition.count()); };
  Recipe recipe{stored.preprocessing(), own("center"), own("scale"), own(stored.root().has("mean") ? "mean" : "center"),
                sum(stored.root().numeric_attribute("sample_total"))};
  if (std::ranges::any_of(recipe.scales, [](double s) { return s <= 0; }) || !(recipe.sample_total >= 0))
    refuse("{} has a scale that is not positive", stored.root().file());
  for (const double mark : stored.root().has("selected") ? own("selected") : Vector())
    recipe.selected.push_back(mark != 0);
  if (recipe.preprocessing.clip) recipe.clip_centers = own("clip_center");
  recipe.terms = read_terms(stored, partition);
  if (!stored.root().has("fill_patterns")) return recipe;
  const Indices shape = stored.root()["fill_patterns"].shape();
  recipe.fill_scales = own("fill_scale");
  if (shape.size() != 2 || shape[0] > stored.variables() || shape[1] != stored.variables() ||
      std::ranges::any_of(recipe.fill_scales, [](double s) { return s <= 0; }))
    refuse("the patterns for missing values in {} do not match the loadings; fit again", stored.root().file());
  for (Index f = 0; f < shape[0]; ++f)
    recipe.fill_patterns.push_back(
        partition.count() == 0
            ? Vector()
            : stored.finite_values("fill_patterns", {{f, partition.first()}, {1, partition.count()}}));
  return recipe;
}

}  // namespace spca
