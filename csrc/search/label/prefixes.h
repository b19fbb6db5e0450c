// The strings of tokens that a search has met, and a transducer's logits after each. Both networks run in batches.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/id_map.h"
#include "search/label/text_reader.h"

namespace lvwfst {

// lvwfst/acoustic/joiner.py describes it. A CTC model has no owner: its frames are the logits.
struct Joiner {
  void* owner = nullptr;
  // They return -1 if they fail.
  int (*predict)(void* owner, const float* states, const int32_t* tokens, size_t batch, float* next_states);
  int (*join)(void* owner, const float* frame, const float* states, size_t batch, float* logits);
  std::vector<float> first_state;
  std::vector<int32_t> durations;
  int max_symbols = 1, context = 1;
};

constexpr int32_t kLongAgo = -(1 << 20);  // As a frame

// A string of tokens. Hypotheses that have written the same one share it, and so its predictor's state.
struct Prefix {
  static constexpr int kMostContext = 8;

  // Equal for two prefixes that end in the same `count` tokens. A count of 0 stands for all.
  uint64_t hash_of_last(int count) const {
    if (!count || count > kMostContext) return hash;
    uint64_t own = 0;
    for (int at = 0; at < count; ++at) own = scramble(own + uint32_t(last[at]) + 1);
    return own;
  }

  uint64_t hash = 0;
  std::array<int32_t, kMostContext> last = {-1, -1, -1, -1, -1, -1, -1, -1};  // The latest first
  // Until the predictor has run, the state before the last token
  std::shared_ptr<const std::vector<float>> state;
  bool is_predicted = false;
  std::vector<std::pair<int32_t, std::weak_ptr<Prefix>>> longer;
};

using SharedPrefix = std::shared_ptr<Prefix>;

inline SharedPrefix empty_prefix(const Joiner& joiner) {
  auto empty = std::make_shared<Prefix>();
  empty->state = std::make_shared<std::vector<float>>(joiner.first_state);
  empty->is_predicted = true;
  return empty;
}

inline SharedPrefix prefix_after(Prefix& prefix, int32_t token) {
  auto& longer = prefix.longer;
  auto is_gone = [](const auto& one) { return one.second.expired(); };
  longer.erase(std::remove_if(longer.begin(), longer.end(), is_gone), longer.end());
  for (const auto& [known, child] : longer)
    if (known == token) return child.lock();
  auto child = std::make_shared<Prefix>();
  child->hash = scramble(prefix.hash + uint32_t(token) + 1);
  child->last[0] = token;
  std::copy(prefix.last.begin(), prefix.last.end() - 1, child->last.begin() + 1);
  child->state = prefix.state;
  longer.emplace_back(token, child);
  return child;
}

// Distinct prefixes, for which each of a transducer's two networks is run once
class Batch {
 public:
  void clear() {
    prefixes_.clear();
    rows_.clear();
  }

  // Returns its row.
  size_t add(Prefix* prefix) {
    const auto [found, is_new] = rows_.emplace(prefix, prefixes_.size());
    if (is_new) prefixes_.push_back(prefix);
    return found->second;
  }

  size_t size() const { return prefixes_.size(); }

  // [rows, columns]. They last until the next call.
  const float* logits(const Joiner& joiner, const float* frame, size_t columns) {
    predict(joiner);
    gather_states(prefixes_);
    logits_.resize(size() * columns);
    if (joiner.join(joiner.owner, frame, states_.data(), size(), logits_.data()) < 0) throw CallFailed();
    return logits_.data();
  }

 private:
  void gather_states(const std::vector<Prefix*>& prefixes) {
    states_.clear();
    for (const Prefix* prefix : prefixes) states_.insert(states_.end(), prefix->state->begin(), prefix->state->end());
  }

  void predict(const Joiner& joiner) {
    std::vector<Prefix*> due;
    std::vector<int32_t> tokens;
    for (Prefix* prefix : prefixes_) {
      if (prefix->is_predicted) continue;
      due.push_back(prefix);
      tokens.push_back(prefix->last[0]);
    }
    if (due.empty()) return;
    gather_states(due);
    next_states_.resize(states_.size());
    if (joiner.predict(joiner.owner, states_.data(), tokens.data(), due.size(), next_states_.data()) < 0)
      throw CallFailed();
    const size_t size = joiner.first_state.size();
    for (size_t at = 0; at < due.size(); ++at) {
      const float* row = next_states_.data() + at * size;
      due[at]->state = std::make_shared<std::vector<float>>(row, row + size);
      due[at]->is_predicted = true;
    }
  }

  std::vector<Prefix*> prefixes_;
  std::unordered_map<Prefix*, size_t> rows_;
  std::vector<float> states_, next_states_, logits_;
};

}  // namespace lvwfst
