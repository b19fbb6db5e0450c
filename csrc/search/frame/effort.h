// Counts that take a pass of their own over the active HMMs, so they are made only when asked for.
#pragma once

#include <chrono>
#include <vector>

#include "search/frame/hmm_pool.h"

namespace lvwfst {

struct FrameEffort {
  int32_t time, states, hmms, contexts, word_ends, columns;
};

class EffortLog {
 public:
  static constexpr int kLevels = 256;

  void clear() { frames.clear(), by_level.assign(kLevels, 0), contexts_at_states = states_with_contexts = 0; }

  // `levels` gives each network state's depth in its word, and may be null.
  void note(const HmmPool& pool, const HmmTables& tables, const uint8_t* levels, int32_t time, int32_t word_ends) {
    contexts_.clear(), used_.assign(tables.columns, 0), arcs_.clear();
    pool.visit_active([&](Place place, int states, const int32_t* columns, size_t stride) {
      contexts_.push_back(place.context);
      arcs_.push_back(uint64_t(place.state) << 32 | uint32_t(place.label));
      for (int state = 0; state < states; ++state) {
        // The fast match has composite columns beyond the model's.
        size_t column = columns[state * stride];
        if (column >= used_.size()) used_.resize(column + 1);
        used_[column] = 1;
      }
      if (levels) ++by_level[levels[place.state]];
    });
    contexts_at_states += arcs_.size(), states_with_contexts += distinct(arcs_);
    int32_t columns = int32_t(std::count(used_.begin(), used_.end(), 1));
    frames.push_back({time, pool.found.states, pool.found.hmms, distinct(contexts_), word_ends, columns});
  }

  std::vector<FrameEffort> frames;
  std::vector<int64_t> by_level;
  int64_t contexts_at_states = 0, states_with_contexts = 0;

 private:
  template <class T>
  static int32_t distinct(std::vector<T>& values) {
    std::sort(values.begin(), values.end());
    return int32_t(std::unique(values.begin(), values.end()) - values.begin());
  }

  std::vector<int32_t> contexts_;
  std::vector<uint64_t> arcs_;
  std::vector<char> used_;
};

inline double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace lvwfst
