// The ε-heap of LM contexts at each node of a single tree (Huang, Acero and Hon, 13.1.5 and Algorithm 13.2).
#pragma once

#include <vector>

#include "search/frame/hmm_pool.h"

namespace lvwfst {

class ContextHeaps {
 public:
  // A context stays at its node if it costs at most `limit`, or if it is the node's best.
  void thin(HmmPool& pool, float limit, float cutoff) {
    int bits = 6;
    while ((size_t(1) << bits) < size_t(pool.size()) * 2) ++bits;
    best_slots_.assign(size_t(1) << bits, -1);
    pool.visit_slots([&](int32_t slot) {
      if (!(pool.best_cost(slot) <= cutoff)) return;
      Place node = node_of(pool, slot);
      size_t at = node.hash() >> (64 - bits);
      while (best_slots_[at] >= 0 && !(node_of(pool, best_slots_[at]) == node))
        at = (at + 1) & (best_slots_.size() - 1);
      int32_t loser = slot, &best = best_slots_[at];
      if (best < 0 || pool.best_cost(slot) < pool.best_cost(best)) std::swap(loser, best);
      if (loser >= 0 && pool.best_cost(loser) > limit) pool.drop(loser);
    });
  }

 private:
  static Place node_of(const HmmPool& pool, int32_t slot) {
    return {pool.place(slot).label, pool.place(slot).state, 0, 0};
  }

  std::vector<int32_t> best_slots_;
};

}  // namespace lvwfst
