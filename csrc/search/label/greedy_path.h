// A transducer's greedy path, which the search follows as its one witness of the sound.
//
// The scores after a wrong token say little. A model that was made to drop a word goes on dropping them, and one that
// was led into a likely phrase finishes it, both at no further regret. An LM gains on each word of that, so any weight
// would delete or invent whole sentences. Hence a hypothesis pays for as long as it stays apart from the greedy path.
#pragma once

#include <deque>

#include "search/label/prefixes.h"
#include "search/label/step_scores.h"

namespace lvwfst {

class GreedyPath {
 public:
  void start(SharedPrefix empty) {
    prefix = std::move(empty);
    frame = 0;
    recent_.clear();
  }

  // Takes the best step at `frame`, and returns its token. Tokens from before `oldest_frame` are forgotten.
  int32_t step(StepScores& scores, int32_t blank, bool must_move, int32_t oldest_frame) {
    const int32_t token = scores.tokens.at(0, 0);
    while (!recent_.empty() && recent_.front().frame < oldest_frame) recent_.pop_front();
    if (token != blank) {
      recent_.push_back({token, frame});
      prefix = prefix_after(*prefix, token);
    }
    frame += std::max<int32_t>(scores.moves[0].frames, must_move || token == blank);
    return token;
  }

  bool has_written(int32_t token, int32_t since_frame) const {
    auto is_it = [&](TimedToken one) { return one.number == token && one.frame >= since_frame; };
    return std::any_of(recent_.begin(), recent_.end(), is_it);
  }

  SharedPrefix prefix;
  int32_t frame = 0;  // Where it stands

 private:
  std::deque<TimedToken> recent_;
};

}  // namespace lvwfst
