// Counts the fewest tokens that write a word, which is what a stated weight is paid for.
#pragma once

#include <algorithm>
#include <bitset>
#include <vector>

#include "base/id_map.h"
#include "search/graph/steps.h"

namespace lvwfst {

class TokenCounter {
 public:
  // `texts` lists the tokens, with the spaces that mark the edges of words. If a word's first token lacks the space
  // before it, that takes `space_tokens` more.
  TokenCounter(Steps texts, int space_tokens) : space_tokens_(space_tokens) {
    while (!texts.empty()) {
      int32_t node = 0;
      const Steps text = take_until(texts, kEndOfWord);
      if (text.size() == 1 && text[0] < kFirstPhone) single_steps_[text[0]] = true;
      for (Step step : text)
        node = children_.find_or_add(pair_key(node, step), [&] {
          is_token_.push_back(false);
          return int32_t(is_token_.size() - 1);
        });
      is_token_[node] = true;
    }
  }

  // For each word of a list, over all its variants. It is 0 where no tokens write any.
  void count(Steps words, int32_t* counts) const {
    while (!words.empty()) *counts++ = count_of(take_until(words, kEndOfWord));
  }

  // The places of those with 0. Most words need no count, as each of their steps is a token.
  std::vector<int32_t> unwritten(Steps words) const {
    std::vector<int32_t> places;
    auto is_token = [&](Step step) { return step < kFirstPhone && single_steps_[step]; };
    for (int32_t place = 0; !words.empty(); ++place) {
      const Steps word = take_until(words, kEndOfWord);
      if (word.empty() || (!std::all_of(word.begin(), word.end(), is_token) && !count_of(word)))
        places.push_back(place);
    }
    return places;
  }

 private:
  static constexpr int kUnwritten = 1 << 20;

  int count_of(Steps variants) const {
    int least = kUnwritten;
    while (!variants.empty()) {
      std::u32string text(1, kSpace);
      for (Step step : take_until(variants, kNextVariant))
        if (step != kBeforeUnspaced && step != kAfterUnspaced) text += step;
      least = std::min(least, fewest_tokens(text += kSpace));
    }
    return least < kUnwritten ? least : 0;
  }

  // `text` has a space at each end.
  int fewest_tokens(Steps text) const {
    std::vector<int> fewest(text.size() + 1, kUnwritten);  // For each start of it
    fewest[0] = 0;
    for (size_t start = 0; start + 1 < text.size(); ++start) {
      if (text[start] == kSpace) fewest[start + 1] = std::min(fewest[start + 1], fewest[start] + space_tokens_);
      int32_t node = 0;
      for (size_t at = start; at < text.size() && (node = children_.find(pair_key(node, text[at]))) >= 0; ++at)
        if (is_token_[node]) fewest[at + 1] = std::min(fewest[at + 1], fewest[start] + 1);
    }
    return std::min(fewest[text.size() - 1], fewest[text.size()]);
  }

  const int space_tokens_;
  std::bitset<kFirstPhone> single_steps_;  // Those that are a whole token
  IdMap children_;                         // A trie of the tokens' texts
  std::vector<uint8_t> is_token_ = {0};    // By its nodes
};

}  // namespace lvwfst
