// Whether a variable stays depends on all those before it, but its correlations do not. So every rank first finds its
// own variables' linked predecessors, and only then decides, which is quick.
#include <cmath>
#include <set>

#include "core/checks.hpp"
#include "core/profile.hpp"
#include "core/stopwatch.hpp"
#include "core/ties.hpp"
#include "recipe/survey.hpp"

namespace spca {
namespace {

/// For each of this rank's variables, the first on its chromosome.
Indices chromosome_starts(const Dataset& data, const Names& chromosomes) {
  Names names;
  Indices starts;
  for (std::size_t j = 0; j < chromosomes.size(); ++j) {
    if (j > 0 && chromosomes[j] == chromosomes[j - 1]) continue;
    names.push_back(chromosomes[j]);
    starts.push_back(data.partition.first() + static_cast<Index>(j));
  }
  names = data.comm.allgatherv(names);
  starts = data.comm.allgatherv(starts);
  Indices firsts{0};
  std::set<std::string> seen;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i > 0 && names[i] == names[i - 1]) continue;
    // plink puts the ends that X shares with Y on either side of it.
    if (!seen.insert(names[i]).second && !has_word("25 xy chrxy chr25", lower_case(names[i])))
      refuse("`prune` needs each chromosome's variants together, and those of {} are split; sort them by position",
             names[i]);
    firsts.push_back(starts[i]);
  }
  Indices own = data.partition.own_range();
  for (Index& variable : own) variable = *std::prev(std::ranges::upper_bound(firsts, variable));
  return own;
}

/// Gives each rank what `part_of` makes of the variables in the window before its first, from the ranks that own them.
template <class T>
std::vector<T> from_window_before(const Dataset& data, Index window,
                                  const std::function<std::vector<T>(IndexSpan)>& part_of) {
  const Partition& partition = data.partition;
  std::vector<std::vector<T>> outgoing(data.comm.size());
  for (int rank = data.comm.rank() + 1; rank < data.comm.size(); ++rank) {
    const Index from = std::max<Index>(partition.start_of(rank) - window - partition.first(), 0);
    if (from < partition.count() && partition.start_of(rank + 1) > partition.start_of(rank))
      outgoing[rank] = part_of(index_range(partition.count() - from, from));
  }
  return data.comm.alltoallv(outgoing);
}

/// Finds, for each of this rank's variables, how far before it each linked one lies. Only the constructor is
/// collective.
class LinkFinder {
 public:
  LinkFinder(const Dataset& data, const Names& chromosomes, const ColumnMoments& moments, Values weights, double limit,
             Index window)
      : storage_(*moments.storage),
        moments_(moments.own),
        weights_(weights),
        offset_(data.partition.first()),
        starts_(chromosome_starts(data, chromosomes)),
        limit_(limit),
        window_(window),
        links_(storage_.columns()),
        is_known_(storage_.columns()) {
    norms_ = from_window_before<double>(data, window, [&](IndexSpan columns) { return norms_of(columns); });
    const std::vector<char> received = from_window_before<char>(data, window, [&](IndexSpan columns) {
      const Bytes bytes = packed(columns);
      return std::vector<char>(bytes.begin(), bytes.end());
    });
    held_.assign(received.begin(), received.end());
  }

  const std::vector<std::vector<std::int32_t>>& links() const { return links_; }
  Index columns_left() const { return storage_.columns() - next_; }

  /// Whether it has finished a variable since it was last asked.
  bool take_news() { return std::exchange(has_news_, false); }

  /// For a checkpoint: each finished variable, once with each of its links and once with 0.
  SparseVector finished() const {
    SparseVector entries;
    for (Index j = 0; j < storage_.columns(); ++j) {
      for (const std::int32_t distance : links_[j]) entries.push_back(offset_ + j, distance);
      if (is_known_[j]) entries.push_back(offset_ + j, 0);
    }
    return entries;
  }

  void resume(const SparseVector& finished) {
    for (Index e = 0; e < finished.size(); ++e) {
      const Index j = finished.indices[e] - offset_;
      if (j < 0 || j >= storage_.columns() ||
          !(finished.values[e] >= 0 && finished.values[e] <= static_cast<double>(reach_of(j))))
        throw BadPacking();
      is_known_[j] = true;
      if (finished.values[e] > 0) links_[j].push_back(static_cast<std::int32_t>(finished.values[e]));
    }
  }

  /// Takes the next few columns.
  void advance() {
    constexpr Index kColumnsAtOnce = 64;

    const Indices columns = index_range(std::min(kColumnsAtOnce, columns_left()), next_);
    const Index before = std::ssize(norms_);
    held_ += packed(columns);
    const Index size = std::ssize(held_) / (before + std::ssize(columns));
    std::ranges::copy(norms_of(columns), std::back_inserter(norms_));
    if (std::ranges::any_of(columns, [&](Index j) { return !is_known_[j]; })) {
      const auto is_in_window = [&](Index i, Index j) {
        return before + j > i && before + j - i <= reach_of(next_ + j);
      };
      const std::string_view newest = std::string_view(held_).substr(before * size);
      const Matrix products = weights_.empty() ? storage_.packed_products(held_, newest, is_in_window)
                                               : storage_.Storage::packed_products(held_, newest, is_in_window);
      for (Index j = 0; j < products.columns(); ++j) {
        if (is_known_[next_ + j]) continue;
        is_known_[next_ + j] = has_news_ = true;
        for (Index i = 0; i < products.rows(); ++i) {
          if (is_in_window(i, j) && norms_[i] > 0 && norms_[before + j] > 0 &&
              square(products(i, j) / norms_[i] / norms_[before + j]) > limit_ + kTieTolerance)
            links_[next_ + j].push_back(static_cast<std::int32_t>(before + j - i));
        }
      }
    }
    const Index passed = std::max<Index>(std::ssize(norms_) - window_, 0);
    held_.erase(0, passed * size);
    norms_.erase(norms_.begin(), norms_.begin() + passed);
    next_ += std::ssize(columns);
  }

 private:
  Index reach_of(Index column) const { return std::min(window_, offset_ + column - starts_[column]); }

  /// A storage's own form counts every sample once, so weighted columns go as doubles.
  Bytes packed(IndexSpan columns) const {
    if (weights_.empty()) return storage_.packed(columns);
    Matrix centred(storage_.rows(), std::ssize(columns));
    for (Index j = 0; j < centred.columns(); ++j) {
      storage_.decode(columns[j], moments_[columns[j]].mean, &centred(0, j));
      for (Index i = 0; i < centred.rows(); ++i) centred(i, j) *= std::sqrt(weights_[i]);
    }
    return {reinterpret_cast<const char*>(centred.data()), centred.values().size_bytes()};
  }

  Vector norms_of(IndexSpan columns) const {
    Vector norms;
    for (const Index j : columns) norms.push_back(moments_[j].deviation);
    return norms;
  }

  const Storage& storage_;
  const std::vector<kernels::Moments>& moments_;
  Values weights_;
  Index offset_;
  Indices starts_;
  double limit_;
  Index window_;
  std::vector<std::vector<std::int32_t>> links_;
  std::vector<bool> is_known_;
  Index next_ = 0;
  bool has_news_ = false;
  Bytes held_;  ///< The window before the next columns, as are the norms.
  Vector norms_;
};

/// The ranks meet often, to show progress and to hear a request to stop.
void find_links(LinkFinder& finder, const Dataset& data, const ProgressCallback& progress, Journal* journal) {
  constexpr double kSecondsBetweenMeetings = 0.1;
  const Communicator& comm = data.comm;
  if (journal != nullptr) journal->repartition(comm, data.partition);
  Frame frame(journal, "links");
  if (SparseVector finished; frame.restore(finished)) comm.agree([&] { finder.resume(finished); });
  StepSpacer spacer;
  for (double left = 0; (left = comm.allreduce_sum(static_cast<double>(finder.columns_left()))) > 0;) {
    if (progress && comm.is_root()) progress({"pruning", 1 - left / static_cast<double>(data.variables())});
    comm.agree([&] {
      for (const Stopwatch clock; finder.columns_left() > 0 && clock.seconds() < kSecondsBetweenMeetings;)
        finder.advance();
    });
    // Going over finished variables again is no step.
    if (spacer.is_due(comm, frame) && comm.allreduce_or(finder.take_news()))
      spacer.take([&] { frame.step(finder.finished()); });
  }
}

/// All ranks decide at once, from a guess at the window before their first variable, until no guess was wrong. Each
/// round settles at least one more rank, and a wrong guess seldom reaches far.
Indices unlinked_columns(const Dataset& data, const std::vector<std::vector<std::int32_t>>& links, Index window) {
  const Index reach = links.empty() ? 0 : std::min(window, data.partition.first());
  std::vector<char> stays(reach + links.size());
  for (bool has_changed = true; data.comm.allreduce_or(has_changed);) {
    for (Index j = 0; j < std::ssize(links); ++j)
      stays[reach + j] =
          std::ranges::none_of(links[j], [&](Index distance) { return stays[reach + j - distance] != 0; }) ? 1 : 0;
    const std::vector<char> before = from_window_before<char>(data, window, [&](IndexSpan columns) {
      return std::vector<char>(stays.end() - std::ssize(columns), stays.end());
    });
    has_changed = !std::equal(before.begin(), before.end(), stays.begin());
    std::ranges::copy(before, stays.begin());
  }
  Indices kept = index_range(std::ssize(links));
  std::erase_if(kept, [&](Index j) { return stays[reach + j] == 0; });
  return kept;
}

/// Each variable in turn is left out if its squared correlation with a kept one, among those in the window before it on
/// its chromosome, is above the limit. With a journal, it resumes where it stopped.
void prune(StoredSurvey& survey, const Preprocessing& asked) {
  const ProfiledStage stage("pruning");
  const Dataset data = survey.columns();
  const ColumnMoments moments = weighted_moments(data, asked.missing, survey.weights);
  const auto window = static_cast<Index>(asked.prune[1]);
  Frame frame(survey.journal, "pruning");
  if (Indices all; frame.restore(all)) return survey.keep_only(data.partition.local(all));
  const Names chromosomes = survey.data.variants ? select(survey.data.variants->chromosomes, survey.kept()) : Names();
  LinkFinder finder(data, chromosomes, moments, survey.weights, asked.prune[0], window);
  find_links(finder, data, survey.progress, survey.journal);
  const Indices kept = unlinked_columns(data, finder.links(), window);
  if (frame.is_kept()) frame.step(data.comm.allgatherv(select(data.partition.own_range(), kept)));
  survey.keep_only(kept);
}

}  // namespace

extern const Step kPruning{.is_asked = [](const Preprocessing& asked) { return !asked.prune.empty(); },
                           .words =
                               [](const Recipe& fitted) {
                                 const Vector& limits = fitted.preprocessing.prune;
                                 return fmt::format("pruned at a squared correlation of {:g} within {:g} variables",
                                                    limits[0], limits.back());
                               },
                           .select_in_storage = prune};

}  // namespace spca
