// The steps that a model offers a hypothesis: a token or the blank, and under TDT how far to move on.
#pragma once

#include <vector>

#include "search/label/ranked_tokens.h"

namespace lvwfst {

struct Move {
  int32_t frames;
  float regret;  // How many nats less likely than the best move it is
};

struct StepScores {
  // Returns false if the logits are unusable. Those of the `durations` follow the tokens'.
  bool read(const float* logits, int32_t num_tokens, const std::vector<int32_t>& durations) {
    moves.clear();
    if (durations.empty()) {
      moves.push_back({0, 0});
    } else {
      if (!tokens.read(logits + num_tokens, int32_t(durations.size()))) return false;
      for (int32_t rank = 0, at; (at = tokens.at(rank, INFINITY)) >= 0; ++rank)
        moves.push_back({durations[at], tokens.regret(at)});
    }
    return tokens.read(logits, num_tokens);
  }

  RankedTokens tokens;
  std::vector<Move> moves;  // The best first. The blank moves on by one frame at least.
};

}  // namespace lvwfst
