// A random direction separates two columns with a chance of their angle over π (Charikar, STOC 2002). So the signs of
// a column's products with 128 directions give its angle to any other, and sort close columns into the same leaves.
#include "methods/search/hashed_row_sums.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace spca {
namespace {

constexpr Index kWordBits = 64;
constexpr Index kSignatureWords = 2;
constexpr Index kSignatureBits = kWordBits * kSignatureWords;
constexpr Index kTrees = 10;
constexpr Index kLargestLeaf = 20;
constexpr Index kNeighbours = 4;

struct Signature {
  std::array<std::uint64_t, kSignatureWords> words;
  std::int32_t place;
  float norm;

  bool bit(Index b) const { return ((words[b / kWordBits] >> static_cast<unsigned>(b % kWordBits)) & 1U) != 0; }
};

/// Without a flag for the processor, std::popcount is a call for each word.
std::uint64_t differing_bits(const Signature& a, const Signature& b) {
  std::uint64_t by_byte = 0;
  for (Index w = 0; w < kSignatureWords; ++w) {
    std::uint64_t x = a.words[w] ^ b.words[w];
    x -= (x >> 1U) & 0x5555555555555555U;
    x = (x & 0x3333333333333333U) + ((x >> 2U) & 0x3333333333333333U);
    by_byte += (x + (x >> 4U)) & 0x0f0f0f0f0f0f0f0fU;
  }
  return by_byte * 0x0101010101010101U >> 56U;
}

std::vector<Signature> signatures_of(const DataMatrix& a, const SparseVector& columns, const KeyedRandom& random) {
  constexpr Index kColumnsAtOnce = 512;
  Indices places = index_range(columns.size());
  std::erase_if(places, [&](Index place) { return !a.partition().owns(columns.indices[place]); });
  std::ranges::sort(places, {}, [&](Index place) { return columns.indices[place]; });
  const Indices own = select(columns.indices, places);
  std::vector<Signature> signatures;
  for (const Index place : places)
    signatures.push_back({{}, static_cast<std::int32_t>(place), static_cast<float>(columns.values[place])});
  for (Index first_bit = 0; first_bit < kSignatureBits; first_bit += lanes_per_pass(a)) {
    Matrix x(a.samples(), std::min(lanes_per_pass(a), kSignatureBits - first_bit));
    for (Index i = 0; i < std::ssize(x.values()); ++i) x.values()[i] = random.uniform(first_bit * x.rows() + i) - 0.5;
    for (Index first = 0; first < std::ssize(own); first += kColumnsAtOnce) {
      const Matrix products =
          a.transpose_times(x, IndexSpan(own).subspan(first, std::min(kColumnsAtOnce, std::ssize(own) - first)));
      for (Index l = 0; l < products.columns(); ++l) {
        const Index word = (first_bit + l) / kWordBits;
        const auto shift = static_cast<unsigned>((first_bit + l) % kWordBits);
        for (Index i = 0; i < products.rows(); ++i)
          signatures[first + i].words[word] |= static_cast<std::uint64_t>(products(i, l) > 0) << shift;
      }
    }
  }
  return a.comm().allgatherv(signatures);
}

/// Keeps for each column its few largest values of ‖aⱼ‖·|cos θᵢⱼ|, over the columns j that it has met in a leaf.
class Neighbourhoods {
 public:
  explicit Neighbourhoods(Index count) : lists_(count) {
    for (Index bits = 0; bits <= kSignatureBits; ++bits)
      cosines_[bits] =
          static_cast<float>(std::abs(std::cos(std::numbers::pi * static_cast<double>(bits) / kSignatureBits)));
  }

  /// Each split is on whether two bits agree, which is the same for a column and its negative.
  void grow_tree(std::span<Signature> members, const KeyedRandom& random, Index depth = 0) {
    constexpr Index kDeepest = 40;
    if (std::ssize(members) <= kLargestLeaf || depth == kDeepest) {
      for (Index first = 0; first < std::ssize(members); first += kLargestLeaf)
        meet(members.subspan(first, std::min(kLargestLeaf, std::ssize(members) - first)));
      return;
    }
    const Index pivot = random.below(kSignatureBits, 0);
    const Index bit = random.below(kSignatureBits, depth + 1);
    Index agreeing = 0;
    for (Signature& member : members) {
      const bool agrees = member.bit(pivot) == member.bit(bit);
      std::swap(member, members[agreeing]);
      agreeing += static_cast<Index>(agrees);
    }
    grow_tree(members.first(agreeing), random, depth + 1);
    grow_tree(members.subspan(agreeing), random, depth + 1);
  }

  double mean_of_nearest(Index place, Index count) const {
    double total = 0;
    for (Index j = 0; j < count; ++j) total += lists_[place].values[j];
    return total / static_cast<double>(count);
  }

 private:
  struct List {
    std::array<float, kNeighbours> values{};  ///< Descending.
    std::array<std::int32_t, kNeighbours> places{-1, -1, -1, -1};

    void offer(std::int32_t place, float value) {
      if (value <= values.back() || std::ranges::count(places, place) > 0) return;
      Index j = kNeighbours - 1;
      for (; j > 0 && values[j - 1] < value; --j) {
        values[j] = values[j - 1];
        places[j] = places[j - 1];
      }
      values[j] = value;
      places[j] = place;
    }
  };

  void meet(std::span<const Signature> leaf) {
    for (std::size_t i = 1; i < leaf.size(); ++i) {
      for (const Signature& other : leaf.first(i)) {
        const float cosine = cosines_[differing_bits(leaf[i], other)];
        if (cosine < kLeastCosine) continue;
        lists_[leaf[i].place].offer(other.place, cosine * other.norm);
        lists_[other.place].offer(leaf[i].place, cosine * leaf[i].norm);
      }
    }
  }

  static constexpr float kLeastCosine = 0.7F;

  std::array<float, kSignatureBits + 1> cosines_{};
  std::vector<List> lists_;
};

}  // namespace

Vector hashed_row_sums(const DataMatrix& a, const SparseVector& columns, Index k, const KeyedRandom& random) {
  std::vector<Signature> signatures = signatures_of(a, columns, random.stream(0));
  Neighbourhoods neighbourhoods(columns.size());
  for (Index tree = 1; tree <= kTrees; ++tree) neighbourhoods.grow_tree(signatures, random.stream(tree));
  Vector sums;
  for (Index place = 0; place < columns.size(); ++place) {
    const double others =
        static_cast<double>(k - 1) * neighbourhoods.mean_of_nearest(place, std::clamp<Index>(k - 1, 1, kNeighbours));
    sums.push_back(columns.values[place] * (columns.values[place] + others));
  }
  return sums;
}

}  // namespace spca
