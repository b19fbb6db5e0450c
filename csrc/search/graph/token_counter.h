// Counts the fewest tokens that write a word, which is what a stated weight is paid for.
#pragma once

#include <algorithm>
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
      for (Step step : take_until(texts, kEndOfWord))
        node = children_.find_or_add(pair_key(node, step), [&] {
          is_token_.push_back(false);
          return int32_t(is_token_.size() - 1);
        });
      is_token_[node] = true;
    }
  }

  // For each word of a list, over all its variants. It is 0 where no tokens write any.
  void count(Steps words, int32_t* counts) const {
    std::u32string text;
    std::vector<int> fewest;
    while (!words.empty()) {
      int least = kUnwritten;
      for (Steps variants = take_until(words, kEndOfWord); !variants.empty();) {
        text = kSpace;
        for (Step step : take_until(variants, kNextVariant))
          if (step != kBeforeUnspaced && step != kAfterUnspaced) text += step;
        text += kSpace;
        least = std::min(least, fewest_tokens(text, fewest));
      }
      *counts++ = least < kUnwritten ? least : 0;
    }
  }

 private:
  static constexpr int kUnwritten = 1 << 20;

  // `text` has a space at each end. fewest[n] is left with the count for its first n steps.
  int fewest_tokens(Steps text, std::vector<int>& fewest) const {
    fewest.assign(text.size() + 1, kUnwritten);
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
  IdMap children_;                       // A trie of the tokens' texts
  std::vector<uint8_t> is_token_ = {0};  // By its nodes
};

}  // namespace lvwfst
