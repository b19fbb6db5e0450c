// Restarts a transducer's predictor where it has come to disagree with the encoder about the end of a sentence.
//
// After a period, or at its start, the predictor waits for a sentence to begin. If the encoder is in the middle of one,
// as it may be after the edge of a window, the two give blanks for tens of seconds. So in each pause of the greedy path
// the joiner is also asked about two spare states: one before a sentence, and one inside it.
#pragma once

#include <limits>
#include <utility>
#include <vector>

#include "search/label/prefixes.h"
#include "search/label/ranked_tokens.h"

namespace lvwfst {

class Restarts {
 public:
  // `clause` has the tokens that lead into the middle of a sentence.
  void start(const SharedPrefix& empty, const std::vector<int32_t>& clause) {
    clause_.assign(1, empty);
    due_tokens_ = clause;
    likely_ = {-1, std::numeric_limits<int32_t>::min()};
  }

  // If `own` hears nothing in this frame, a spare that is sure of a word's start there, or finds one likely after
  // another `since` that time. Otherwise null.
  SharedPrefix instead_of(Prefix& own, const Joiner& joiner, const float* frame, const TextReader& reader,
                          int32_t blank, int32_t now, int32_t since) {
    const int32_t num_tokens = int32_t(reader.tokens.size());
    const size_t columns = num_tokens + joiner.durations.size();
    // The predictor must have run on a prefix before a longer one is made.
    for (int32_t token : std::exchange(due_tokens_, {})) {
      clause_.push_back(prefix_after(*clause_.back(), token));
      batch_.clear();
      batch_.add(clause_.back().get());
      batch_.logits(joiner, frame, columns);
    }

    const SharedPrefix spares[] = {clause_.front(), clause_.back()};
    batch_.clear();
    batch_.add(&own);
    const size_t rows[] = {batch_.add(spares[0].get()), batch_.add(spares[1].get())};
    const float* logits = batch_.logits(joiner, frame, columns);
    if (!ranked_.read(logits, num_tokens) || ranked_.at(0, 0) != blank) return nullptr;

    SharedPrefix surest;
    int32_t token = -1;
    float highest = kLikely;
    for (int at = 0; at < 2; ++at) {
      if (!ranked_.read(logits + rows[at] * columns, num_tokens)) continue;
      const WrittenToken& best = reader.tokens[ranked_.at(0, 0)];
      const float probability = best.space_before && best.has_letters() ? ranked_.probability_of_best() : 0;
      if (probability <= highest) continue;
      highest = probability;
      surest = spares[at];
      token = ranked_.at(0, 0);
    }
    if (!surest) return nullptr;
    // In hiss a spare may grow fond of one word. Speech has others.
    const bool is_second = likely_.frame >= since && likely_.number != token;
    likely_ = {token, now};
    return highest > kSure || is_second ? surest : nullptr;
  }

 private:
  // Probabilities of a word's first token
  static constexpr float kSure = 0.9f, kLikely = 0.6f;

  std::vector<SharedPrefix> clause_;  // The empty prefix, and that after each token of the clause
  std::vector<int32_t> due_tokens_;   // Of the clause. Most utterances never need it.
  TimedToken likely_;                 // The last that a spare has found
  Batch batch_;
  RankedTokens ranked_;
};

}  // namespace lvwfst
