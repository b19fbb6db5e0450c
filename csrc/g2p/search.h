// Finds a word's best distinct pronunciations: a beam search over graphones, from the last letter to the first.
//
// Hypotheses with one history in both n-gram models have the same future, so each such pair keeps only its n best
// distinct phone strings. Without pruning that is exact. lvwfst/formats/ngram/g2p_model.py describes the arrays.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <tuple>
#include <vector>

#include "base/id_map.h"
#include "lm/ngram_trie.h"

namespace lvwfst {

struct GraphoneModel {
  NgramTrie trie, class_trie;
  const int32_t* classes;
  const int32_t* letter_starts;
  const int32_t* phone_starts;
  const int32_t* phones;
  int32_t num_graphones;
};

// Those of many words, end to end
struct Pronunciations {
  std::vector<int32_t> counts;  // [words]
  std::vector<float> costs;     // [pronunciations], beyond the word's best
  std::vector<int32_t> ends;    // [pronunciations], in `phones`
  std::vector<int32_t> phones;
};

class GraphoneSearch {
 public:
  GraphoneSearch(const GraphoneModel& model, int nbest, float beam, int max_histories)
      : model_(model), nbest_(nbest), beam_(beam), max_histories_(max_histories), offered_by_(model.num_graphones) {}

  void pronounce(const int32_t* letters, int num_letters, Pronunciations& found) {
    size_t first = search(letters, num_letters, beam_);
    // One reading may be so likely that the beam leaves too few others.
    if (hypotheses_.size() - first < size_t(nbest_)) first = search(letters, num_letters, INFINITY);
    found.counts.push_back(hypotheses_.size() - first);
    for (size_t last = first; last < hypotheses_.size(); ++last) {
      // The search ran backwards, so its traceback is in spoken order.
      for (int32_t at = last; at > 0; at = hypotheses_[at].previous) {
        int32_t graphone = hypotheses_[at].graphone;
        found.phones.insert(found.phones.end(), phones_from(graphone), phones_from(graphone + 1));
      }
      found.costs.push_back(hypotheses_[last].cost - hypotheses_[first].cost);
      found.ends.push_back(found.phones.size());
    }
  }

 private:
  static constexpr int32_t kStart = 0, kEnd = 1;  // The graphones <s> and </s>
  static constexpr uint64_t kNoPhones = 0;

  struct Hypothesis {
    float cost;
    int32_t history, class_history, graphone, previous;
    int32_t rival;    // The next better one with these histories, or -1
    uint64_t phones;  // A hash of all its phones
  };
  struct Candidate {
    float cost;
    int32_t previous, graphone;
    int32_t context;  // The history, after any back-off, that lists the graphone
    int32_t class_history;
    bool operator<(const Candidate& other) const {
      return std::tie(cost, previous, graphone) < std::tie(other.cost, other.previous, other.graphone);
    }
  };
  struct ActiveHistory {
    uint64_t histories;
    int32_t worst;  // Its latest hypothesis, or -1
    int32_t count;  // Of its hypotheses that have phones
  };

  // The finished hypotheses are the last of `hypotheses_`, best first. Returns where they start.
  size_t search(const int32_t* letters, int num_letters, float beam) {
    int32_t history = model_.trie.history_of(kStart), class_history = model_.class_trie.history_of(kStart);
    hypotheses_.assign(1, {0, history, class_history, kStart, -1, -1, kNoPhones});
    size_t first = 0;
    for (int at = num_letters - 1; at >= 0; --at)
      first = step(first, model_.letter_starts[letters[at]], model_.letter_starts[letters[at] + 1], beam);
    return step(first, kEnd, kEnd + 1, INFINITY);
  }

  // Extends the hypotheses from `first` on by the graphones `low` to `high`. Returns where the new ones start.
  size_t step(size_t first, int32_t low, int32_t high, float beam) {
    size_t end = hypotheses_.size();
    candidates_.clear(), active_.clear();
    float cutoff = INFINITY;
    for (size_t at = first; at < end; ++at) offer_graphones(at, low, high, beam, cutoff);
    auto is_pruned = [&](const Candidate& candidate) { return candidate.cost > cutoff; };
    candidates_.erase(std::remove_if(candidates_.begin(), candidates_.end(), is_pruned), candidates_.end());
    std::sort(candidates_.begin(), candidates_.end());
    for (const Candidate& candidate : candidates_)
      if (!admit(candidate)) break;
    return end;
  }

  // Backs off along the hypothesis's history. Each graphone costs what the longest context that lists it says.
  void offer_graphones(int32_t previous, int32_t low, int32_t high, float beam, float& cutoff) {
    const NgramTrie& trie = model_.trie;
    float base = hypotheses_[previous].cost, class_cost = 0;
    int32_t last_class = -1, class_history = 0;
    ++offer_;
    for (int32_t context = hypotheses_[previous].history; base <= cutoff; context = trie.suffix(context)) {
      const int32_t *begin = trie.words + trie.children[context], *end = trie.words + trie.children[context + 1];
      for (const int32_t* at = std::lower_bound(begin, end, low); at < end && *at < high; ++at) {
        if (offered_by_[*at] == offer_) continue;
        offered_by_[*at] = offer_;
        float cost = base + trie.costs[at - trie.words];
        if (cost > cutoff) continue;
        // Most letters have one class for all their graphones.
        if (model_.classes[*at] != last_class) {
          last_class = model_.classes[*at];
          class_history = model_.class_trie.next_history(hypotheses_[previous].class_history, last_class, class_cost);
        }
        if ((cost += class_cost) > cutoff) continue;
        candidates_.push_back({cost, previous, *at, context, class_history});
        cutoff = std::min(cutoff, cost + beam);
      }
      if (context == 0) break;
      base += trie.backoff(context);
    }
  }

  // Candidates come best first. Returns false when there is no room for another history.
  bool admit(const Candidate& candidate) {
    uint64_t phones = hypotheses_[candidate.previous].phones;
    for (const int32_t* at = phones_from(candidate.graphone + 1); at > phones_from(candidate.graphone);)
      phones = scramble(phones + *--at + 1);
    bool is_finished = candidate.graphone == kEnd;
    if (is_finished && phones == kNoPhones) return true;

    float ignored;
    int32_t history = model_.trie.next_history(candidate.context, candidate.graphone, ignored);
    uint64_t histories = is_finished ? 0 : pair_key(history, candidate.class_history);
    auto own = std::find_if(active_.begin(), active_.end(), [&](auto& one) { return one.histories == histories; });
    if (own == active_.end()) {
      if (active_.size() == size_t(max_histories_)) return false;
      own = active_.insert(own, {histories, -1, 0});
    }
    if (own->count == nbest_) return true;
    for (int32_t at = own->worst; at >= 0; at = hypotheses_[at].rival)
      if (hypotheses_[at].phones == phones) return true;
    hypotheses_.push_back(
        {candidate.cost, history, candidate.class_history, candidate.graphone, candidate.previous, own->worst, phones});
    own->worst = hypotheses_.size() - 1;
    // One without phones may stay so, and then it is no pronunciation.
    own->count += phones != kNoPhones;
    return true;
  }

  const int32_t* phones_from(int32_t graphone) const { return model_.phones + model_.phone_starts[graphone]; }

  const GraphoneModel model_;
  const int nbest_;
  const float beam_;
  const int max_histories_;
  std::vector<Hypothesis> hypotheses_;  // Of every step so far
  std::vector<Candidate> candidates_;
  std::vector<ActiveHistory> active_;
  std::vector<uint64_t> offered_by_;  // [graphones]: the last `offer_` that met it
  uint64_t offer_ = 0;
};

}  // namespace lvwfst
