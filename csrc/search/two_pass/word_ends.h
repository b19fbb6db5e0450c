// What the fast match needs beyond the shared search (Nguyen and Schwartz).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "search/frame/hmm_pool.h"

namespace lvwfst {

// A composite senone is a weighted sum of likelihoods. Only those of active HMMs are computed.
class CompositeScores {
 public:
  // Column `plain + i` has the members offsets[i] to offsets[i + 1].
  CompositeScores(int plain, int count, const int32_t* offsets, const int32_t* members, const float* weights,
                  float scale)
      : plain_(plain),
        offsets_(offsets),
        members_(members),
        weights_(weights),
        scale_(scale),
        costs_(plain + count),
        likelihoods_(plain),
        stamps_(plain + count) {}

  const float* extend(const float* costs, float least, const HmmPool& pool, int states) {
    std::copy_n(costs, plain_, costs_.begin());
    if (++stamp_ == 0) std::fill(stamps_.begin(), stamps_.end(), 0), stamp_ = 1;
    pool.visit_waiting_or_active([&](const int32_t* columns, size_t stride) {
      for (int state = 0; state < states; ++state)
        if (int32_t column = columns[state * stride]; column >= plain_ && is_stale(column)) compute(column, least);
    });
    return costs_.data();
  }

 private:
  bool is_stale(int32_t column) { return std::exchange(stamps_[column], stamp_) != stamp_; }

  void compute(int32_t column, float least) {
    float sum = 1e-30f;
    for (int32_t at = offsets_[column - plain_]; at < offsets_[column - plain_ + 1]; ++at) {
      int32_t member = members_[at];
      if (is_stale(member)) likelihoods_[member] = std::exp(std::max((least - costs_[member]) / scale_, -60.f));
      sum += weights_[at] * likelihoods_[member];
    }
    costs_[column] = least - scale_ * std::log(sum);
  }

  const int plain_;
  const int32_t *offsets_, *members_;
  const float* weights_;
  const float scale_;
  std::vector<float> costs_, likelihoods_;
  std::vector<uint32_t> stamps_;
  uint32_t stamp_ = 0;
};

struct WordEnd {
  int32_t word;  // A spelling or an LM history
  float cost;
};

// A list of word ends for each frame, best first, with costs relative to the best.
class WordEndLists {
 public:
  void clear() { entries_.clear(), offsets_.assign(1, 0); }
  void add(int32_t word, float cost) { entries_.push_back({word, cost}); }

  // Closes the next frame's list with its best `most` distinct words. Returns the best cost.
  float close(size_t most) {
    auto first = entries_.begin() + offsets_.back();
    std::sort(first, entries_.end(),
              [](auto a, auto b) { return std::pair(a.word, a.cost) < std::pair(b.word, b.cost); });
    auto end = std::unique(first, entries_.end(), [](auto a, auto b) { return a.word == b.word; });
    std::stable_sort(first, end, [](auto a, auto b) { return a.cost < b.cost; });
    entries_.resize(offsets_.back() + std::min<size_t>(end - first, most));
    float best = entries_.size() > offsets_.back() ? entries_[offsets_.back()].cost : kInfinity;
    for (size_t at = offsets_.back(); at < entries_.size(); ++at) entries_[at].cost -= best;
    offsets_.push_back(entries_.size());
    return best;
  }

  int32_t frames() const { return int32_t(offsets_.size() - 1); }
  int32_t size(int32_t frame) const { return int32_t(offsets_[frame + 1] - offsets_[frame]); }
  WordEnd at(int32_t frame, int32_t rank) const { return entries_[offsets_[frame] + rank]; }

 private:
  std::vector<WordEnd> entries_;
  std::vector<size_t> offsets_ = {0};
};

}  // namespace lvwfst
