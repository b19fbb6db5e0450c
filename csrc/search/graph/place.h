// Where in a search space a token is. Two tokens in one place have the same future, so only the better goes on.
#pragma once

#include <cstdint>

namespace lvwfst {

// In a search with hotwords, a path with a higher aside bets on a phrase. phrase_matcher.h has the method.
constexpr int32_t kLastPlainAside = 1;

struct Place {
  int32_t label;    // The HMM that the token is in
  int32_t state;    // The state of the network that this HMM leads to
  int32_t context;  // What a search tells apart beyond its network, such as the LM history
  int32_t aside;    // And beside that: the node in the hotwords, or the phone that waits for its right context

  uint64_t hash() const {
    uint64_t pair = uint64_t(uint32_t(state)) << 32 | uint32_t(label);
    uint64_t contexts = uint64_t(uint32_t(aside)) << 32 | uint32_t(context);
    return pair * 0x9E3779B97F4A7C15u + contexts * 0xC2B2AE3D27D4EB4Fu;
  }

  bool is_same_but_for_context(const Place& other) const {
    return ((label ^ other.label) | (state ^ other.state) | (aside ^ other.aside)) == 0;
  }

  bool operator==(const Place& other) const {
    return ((label ^ other.label) | (state ^ other.state) | (context ^ other.context) | (aside ^ other.aside)) == 0;
  }
};

}  // namespace lvwfst
