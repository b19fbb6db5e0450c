// The tokens that stand on states of the search space between two frames, one per state and context.
#pragma once

#include <cstdint>
#include <vector>

#include "base/buffer.h"
#include "search/graph/place.h"
#include "base/simd/kernels.h"

namespace lvwfst {

struct Token {
  Place place;  // ctc.h says what its label is.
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

  // While it is empty. Tokens at one state have nearly the same future, whatever their LM histories. So from now on
  // `find_for` keeps only those within this beam of the best whose place differs in nothing else.
  void set_history_beam(float beam) { history_beam_ = beam, context_mask_ = 0; }

  // The index of the token in this place. A new one has an infinite cost.
  int32_t find(Place place) {
    size_t at = probe(place);
    return table_[at] >= 0 ? table_[at] : add(place, at);
  }

  // The same for a token that would arrive with this cost, or -1 if it is outside the history beam.
  [[gnu::always_inline]] int32_t find_for(Place place, float cost) {
    if (context_mask_) return find(place);
    // The hash leaves the context out, so the rivals lie before the first free bucket.
    int32_t own = -1;
    size_t at = first_bucket(place);
    for (; table_[at] >= 0; at = next_bucket(at)) {
      Token& other = tokens_[table_[at]];
      if (!other.place.is_same_but_for_context(place)) continue;
      if (other.place.context == place.context)
        own = table_[at];
      else if (cost > other.cost + history_beam_)
        return -1;
      else if (other.cost > cost + history_beam_)
        other.cost = kInfinity;
    }
    return own >= 0 ? own : add(place, at);
  }

  int32_t size() const { return int32_t(tokens_.size()); }
  Token* at(int32_t index) const { return &tokens_[index]; }

 private:
  size_t first_bucket(Place place) const {
    place.context &= context_mask_;
    return place.hash() >> hash_shift_;
  }

  size_t next_bucket(size_t at) const { return (at + 1) & (table_.size() - 1); }

  size_t probe(Place place) const {
    size_t at = first_bucket(place);
    while (table_[at] >= 0 && !(tokens_[table_[at]].place == place)) at = next_bucket(at);
    return at;
  }

  [[gnu::always_inline]] int32_t add(Place place, size_t at) {
    const int32_t index = table_[at] = int32_t(tokens_.size());
    tokens_.push_back({place, kInfinity, -1, 0, 0, 0, uint32_t(at)});
    if (tokens_.size() * 4 > table_.size()) grow();
    return index;
  }

  [[gnu::noinline]] void grow() {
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
  int32_t context_mask_ = -1;  // What the hash takes of a context
  float history_beam_ = kInfinity;
};

}  // namespace lvwfst
