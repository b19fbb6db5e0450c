// An order of G's states in which those that share the most tails are near each other, and so in the cache together.
#pragma once

#include <vector>

#include "formats/fst/fst.h"

namespace lvwfst {

// Histories that end alike lead to the same states. So each state comes right before those that back off to it. An LM
// has the back-off arc last, and any other G, which has no epsilon cycles, just gets some order.
inline std::vector<int32_t> backoff_order(const FstView& grammar) {
  std::vector<int32_t> first_child(grammar.num_states, -1), sibling(grammar.num_states), stack, order;
  for (int32_t id = 0; id < grammar.num_states; ++id) {
    const State state = grammar.state(id);
    if (state.size && state.end()[-1].ilabel == 0)
      sibling[id] = std::exchange(first_child[state.end()[-1].next], id);
    else
      stack.push_back(id);
  }
  std::reverse(stack.begin(), stack.end());
  while (!stack.empty()) {
    order.push_back(stack.back()), stack.pop_back();
    for (int32_t child = first_child[order.back()]; child >= 0; child = sibling[child]) stack.push_back(child);
  }
  if (order.size() != sibling.size()) throw std::invalid_argument("G has a cycle of epsilons");
  return order;
}

}  // namespace lvwfst
