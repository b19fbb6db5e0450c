// The tokens that stand on states of the search space between two frames, one per state and context.
#pragma once

#include <cstdint>
#include <vector>

#include "buffer.h"
#include "search/place.h"
#include "simd/kernels.h"

namespace lvwfst {

struct Token {
  // Its label is, under CTC, the column just read, which cannot be entered again without a blank; otherwise -1.
  Place place;
  float cost;
  int32_t trace;
  float look_ahead;  // No phone that it can enter next has a lower look-ahead cost.
  uint32_t visits;   // How often its epsilon arcs have been followed
  int32_t queued;
  uint32_t bucket;  // In the hash table
};

class StateTokens {
 public:
  void clear() {
    for (const Token& token : tokens_) table_[token.bucket] = -1;
    tokens_.resize(0);
  }

  // The index of the token in this place. A new one has an infinite cost.
  int32_t find(Place place) {
    size_t at = probe(place);
    int32_t index = table_[at];
    if (index >= 0) return index;
    index = table_[at] = int32_t(tokens_.size());
    tokens_.push_back({place, kInfinity, -1, 0, 0, 0, uint32_t(at)});
    if (tokens_.size() * 4 > table_.size()) grow();
    return index;
  }

  int32_t size() const { return int32_t(tokens_.size()); }
  Token* at(int32_t index) const { return &tokens_[index]; }

 private:
  size_t probe(Place place) const {
    size_t at = place.hash() >> hash_shift_;
    while (table_[at] >= 0 && !(tokens_[table_[at]].place == place)) at = (at + 1) & (table_.size() - 1);
    return at;
  }

  void grow() {
    table_.assign(table_.size() * 2, -1);
    --hash_shift_;
    for (int32_t index = 0; index < size(); ++index) {
      Token& token = tokens_[index];
      token.bucket = uint32_t(probe(token.place));
      table_[token.bucket] = index;
    }
  }

  Buffer<Token> tokens_;
  std::vector<int32_t> table_ = std::vector<int32_t>(1 << 10, -1);
  int hash_shift_ = 64 - 10;
};

}  // namespace lvwfst
