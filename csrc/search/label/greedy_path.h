// A transducer's greedy path, which the search follows as its one witness of the sound.
//
// The scores after a wrong token say little. A model that was made to drop a word goes on dropping them, and one that
// was led into a likely phrase finishes it, both at no further regret. An LM gains on each word of that, so any weight
// would delete or invent whole sentences. Hence a hypothesis pays for as long as it stays apart from the greedy path.
#pragma once

#include <strings.h>

#include <cmath>
#include <deque>

#include "search/label/label_settings.h"
#include "search/label/prefixes.h"
#include "search/label/step_scores.h"

namespace lvwfst {

// −ln of the probability of the best token, together with the likely ones that differ from it only in ASCII case
inline float doubt_of_best(RankedTokens& ranked, const std::vector<WrittenToken>& tokens) {
  constexpr float kMostRegret = 5;
  const WrittenToken& best = tokens[ranked.at(0, 0)];
  float share = 0;
  for (int32_t rank = 0, token; (token = ranked.at(rank, kMostRegret)) >= 0; ++rank) {
    const WrittenToken& other = tokens[token];
    if (other.space_before == best.space_before && !strcasecmp(other.body.c_str(), best.body.c_str()))
      share += std::exp(-ranked.regret(token));
  }
  return -std::log(share * ranked.probability_of_best());
}

class GreedyPath {
 public:
  explicit GreedyPath(const LabelSettings& settings) : settings_(settings) {}

  void start(SharedPrefix empty) {
    prefix = std::move(empty);
    frame = 0;
    pause_start = kLongAgo;
    recent_.clear();
  }

  // Takes the best step at `frame`, and tells whether it writes letters.
  bool step(StepScores& scores, const std::vector<WrittenToken>& tokens, bool must_move) {
    const TimedToken best = {scores.tokens.at(0, 0), frame};
    frame += std::max<int32_t>(scores.moves[0].frames, must_move || best.number == settings_.blank);
    if (best.number == settings_.blank) return false;
    prefix = prefix_after(*prefix, best.number);
    if (!tokens[best.number].has_letters()) return false;
    while (!recent_.empty() && !is_recent(recent_.front().frame, best.frame)) recent_.pop_front();
    recent_.push_back(best);
    pause_start = std::max(frame, best.frame + 1);
    return true;
  }

  // Whether it has written letters at the search's present frame
  bool speaks_at(int32_t now) const { return !recent_.empty() && recent_.back().frame == now; }

  // What a hypothesis pays for leaving that frame, if its last letters were at the frame `last_letters`
  float nats_for_silence(int32_t now, int32_t last_letters) const {
    if (!speaks_at(now) || is_recent(last_letters, now)) return 0;
    return last_letters == kLongAgo ? settings_.empty_nats : settings_.silent_nats;
  }

  // What it pays for writing a token with letters there
  float nats_for_letters(int32_t now, int32_t token) const {
    auto is_it = [&](TimedToken one) { return one.number == token && is_recent(one.frame, now); };
    if (std::any_of(recent_.begin(), recent_.end(), is_it)) return 0;
    return is_recent(pause_start - 1, now) ? settings_.stray_nats : settings_.invented_nats;
  }

  SharedPrefix prefix;
  int32_t frame = 0;               // Where it stands
  int32_t pause_start = kLongAgo;  // Where its last token with letters ended

 private:
  bool is_recent(int32_t then, int32_t now) const { return now - then <= settings_.leeway; }

  const LabelSettings& settings_;
  std::deque<TimedToken> recent_;  // Its last tokens with letters
};

}  // namespace lvwfst
