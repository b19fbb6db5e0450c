// A row of logits, whose tokens are ranked only as far as a search asks. It seldom needs more than a few of thousands.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace lvwfst {

class RankedTokens {
 public:
  // Returns false if a logit is NaN or infinitely high, or none is finite. The row must stay where it is.
  bool read(const float* logits, int32_t size) {
    logits_ = logits;
    size_ = size;
    ranked_.clear();
    waiting_.clear();
    gathered_down_to_ = INFINITY;

    // Lanes of their own let the compiler use vectors.
    float highest[kLanes];
    int32_t is_unusable[kLanes] = {};
    std::fill_n(highest, kLanes, -INFINITY);
    auto take = [&](int lane, float logit) {
      highest[lane] = logit > highest[lane] ? logit : highest[lane];
      is_unusable[lane] |= !(logit < INFINITY);
    };
    int32_t first = 0;
    for (; first + kLanes <= size; first += kLanes)
      for (int lane = 0; lane < kLanes; ++lane) take(lane, logits[first + lane]);
    for (; first < size; ++first) take(0, logits[first]);
    best = *std::max_element(highest, highest + kLanes);
    return best > -INFINITY && std::count(is_unusable, is_unusable + kLanes, 0) == kLanes;
  }

  // How many nats less likely than the best a token is
  float regret(int32_t token) const { return best - logits_[token]; }

  float probability_of_best() const {
    float sum = 0;
    for (int32_t token = 0; token < size_; ++token) sum += std::exp(-regret(token));
    return 1 / sum;
  }

  // The token of this rank, from 0, or -1 if its regret is above `most_regret`. Of equal ones the lowest comes first.
  int32_t at(size_t rank, float most_regret) {
    auto is_worse = [&](int32_t a, int32_t b) { return logits_[a] != logits_[b] ? logits_[a] < logits_[b] : a > b; };
    const float floor = std::max(best - most_regret, std::numeric_limits<float>::lowest());
    while (ranked_.size() <= rank) {
      if (waiting_.empty()) {
        if (gathered_down_to_ <= floor) return -1;
        const float deeper = best - std::max(kFirstNats, 2 * (best - gathered_down_to_));
        gather(deeper < gathered_down_to_ ? deeper : floor);
        std::make_heap(waiting_.begin(), waiting_.end(), is_worse);
        continue;
      }
      std::pop_heap(waiting_.begin(), waiting_.end(), is_worse);
      ranked_.push_back(waiting_.back());
      waiting_.pop_back();
    }
    return logits_[ranked_[rank]] >= floor ? ranked_[rank] : -1;
  }

  float best = 0;

 private:
  static constexpr int kLanes = 16;
  static constexpr float kFirstNats = 8;

  void gather(float floor) {
    floor = std::max(floor, std::numeric_limits<float>::lowest());
    for (int32_t first = 0; first < size_; first += kLanes) {
      const int32_t end = std::min(first + kLanes, size_);
      int32_t reaching = end - first < kLanes;
      if (!reaching)
        for (int lane = 0; lane < kLanes; ++lane) reaching |= logits_[first + lane] >= floor;
      for (int32_t token = first; reaching && token < end; ++token)
        if (logits_[token] >= floor && logits_[token] < gathered_down_to_) waiting_.push_back(token);
    }
    gathered_down_to_ = floor;
  }

  const float* logits_ = nullptr;
  int32_t size_ = 0;
  std::vector<int32_t> ranked_;   // The best, in order
  std::vector<int32_t> waiting_;  // A heap of the others that have been gathered
  float gathered_down_to_ = INFINITY;
};

}  // namespace lvwfst
