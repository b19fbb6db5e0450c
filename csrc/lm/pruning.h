// Finds the n-grams whose loss would change a model most (Stolcke, "Entropy-based pruning of backoff language models",
// 1998). It walks the trie once, depth first, and its memory depends only on how many n-grams are kept.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <vector>

#include "lm/packed_trie.h"

namespace lvwfst {

struct RankedNgram {
  float loss;
  int32_t order, node;
};

// The n-grams that matter most so far. Threads share it, and the result does not depend on their turns.
class Ranking {
 public:
  explicit Ranking(size_t wanted) : wanted_(wanted), least_(wanted ? -INFINITY : INFINITY) {}

  bool may_keep(float loss) const { return loss >= least_.load(std::memory_order_relaxed); }

  void add(const std::vector<RankedNgram>& ngrams) {
    std::lock_guard<std::mutex> guard(lock_);
    ranked_.insert(ranked_.end(), ngrams.begin(), ngrams.end());
    if (ranked_.size() >= 2 * wanted_) trim();
  }

  const std::vector<RankedNgram>& kept() { return trim(), ranked_; }

 private:
  // A prefix loses at least as much as its extensions, and comes first among equals, so it outlives them.
  static bool matters_more(const RankedNgram& a, const RankedNgram& b) {
    return a.loss != b.loss ? a.loss > b.loss : std::pair(a.order, a.node) < std::pair(b.order, b.node);
  }

  void trim() {
    if (ranked_.size() <= wanted_) return;
    std::nth_element(ranked_.begin(), ranked_.begin() + wanted_, ranked_.end(), matters_more);
    least_ = ranked_[wanted_].loss;
    ranked_.resize(wanted_);
  }

  const size_t wanted_;
  std::atomic<float> least_;
  std::mutex lock_;
  std::vector<RankedNgram> ranked_;
};

class EntropyPruner {
 public:
  EntropyPruner(const PackedTrie& lm, Ranking& ranking) : lm_(lm), ranking_(ranking), successors_(lm.order) {}

  // Ranks the n-grams that start with the words from `first` on, which have these costs at the start of a history.
  void visit_words(int32_t first, const float* costs, int32_t count) {
    for (int32_t word = first; lm_.order > 1 && word < first + count; ++word) visit(&word, 1, costs[word - first]);
    ranking_.add(found_);
  }

 private:
  static constexpr size_t kBatch = 4096;
  // Quantized models can spend slightly more than all of a history's mass.
  static constexpr double kLeastMass = 1e-7, kMostCost = 690;

  // A word's cost and probability after a history, and after that history without its oldest word
  struct Successor {
    double own_cost, lower_cost, own, lower;
  };

  // A positive back-off weight can lift a probability until it overflows.
  static double bounded(double cost) { return cost > 0 ? std::min(cost, kMostCost) : 0; }

  // Returns the greatest loss among the n-grams that extend the history.
  float visit(const int32_t* history, int length, double history_cost) {
    auto [first, end] = lm_.children(length, history[length - 1]);
    const PackedLevel& level = lm_.levels[length];
    std::vector<Successor>& successors = successors_[length];
    successors.clear();
    double own_left = 1, lower_left = 1;
    for (int64_t node = first; node < end; ++node) {
      double own = bounded(level.costs[node]), lower = bounded(lm_.cost(history, length - 1, word_of(level, node)));
      const Successor& added = successors.emplace_back(Successor{own, lower, std::exp(-own), std::exp(-lower)});
      own_left -= added.own, lower_left -= added.lower;
    }
    own_left = std::max(own_left, kLeastMass), lower_left = std::max(lower_left, kLeastMass);
    double weight = std::exp(-bounded(history_cost)), old_backoff = std::log(own_left / lower_left);
    float greatest = -INFINITY;
    for (int64_t node = first; node < end; ++node) {
      const Successor& one = successors[node - first];
      double new_backoff = std::log((own_left + one.own) / (lower_left + one.lower));
      double own_change = one.own_cost - one.lower_cost + new_backoff, others_change = new_backoff - old_backoff;
      float loss = float(-weight * (one.own * own_change + own_left * others_change));
      if (length < lm_.cells())
        loss = std::max(loss, visit_child(history, length, int32_t(node), history_cost + level.costs[node]));
      offer({loss, length + 1, int32_t(node)});
      greatest = std::max(greatest, loss);
    }
    return greatest;
  }

  float visit_child(const int32_t* history, int length, int32_t node, double cost) {
    if (auto [first, end] = lm_.children(length + 1, node); first >= end) return -INFINITY;
    int32_t longer[kMaxOrder] = {word_of(lm_.levels[length], node)};
    for (int at = 1; at < length; ++at) longer[at] = lm_.find(at, history[at - 1], longer[0]);
    longer[length] = node;
    return visit(longer, length + 1, cost);
  }

  int32_t word_of(const PackedLevel& level, int64_t node) const {
    return int32_t(std::min<int64_t>(level.words[node], lm_.levels[0].count - 1));
  }

  void offer(RankedNgram ngram) {
    if (ranking_.may_keep(ngram.loss)) found_.push_back(ngram);
    if (found_.size() == kBatch) ranking_.add(found_), found_.clear();
  }

  const PackedTrie& lm_;
  Ranking& ranking_;
  std::vector<std::vector<Successor>> successors_;  // By the length of the history that is being visited
  std::vector<RankedNgram> found_;
};

inline void rank_ngrams(const PackedTrie& lm, int32_t first, const float* costs, int32_t count, Ranking& ranking) {
  EntropyPruner(lm, ranking).visit_words(first, costs, count);
}

}  // namespace lvwfst
