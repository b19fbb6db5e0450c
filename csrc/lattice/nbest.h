// Distinct sentences in order of cost, by A* from the end with the forward costs as an exact heuristic
// (Huang, Acero and Hon, 13.3.4.1).
#pragma once

#include <queue>
#include <vector>

#include "base/id_map.h"
#include "lattice/links.h"

namespace lvwfst {

// Returns each sentence as the links of its best path. `into` lists the links by target, and those into node n are
// into[firsts[n]] to into[firsts[n + 1]]. A run of the word `garbage` counts as one.
inline std::vector<std::vector<int32_t>> best_sentences(const Link* links, const double* costs, const int32_t* into,
                                                        const int32_t* firsts, const double* forward, int32_t end,
                                                        int32_t garbage, size_t count, Stop stop) {
  struct Step {
    int32_t link, later, ending;
  };
  std::vector<Step> steps = {{-1, -1, 0}};
  // Among equals the newest step goes first, so that ties are walked depth first.
  std::priority_queue<std::pair<double, int32_t>> queue;
  queue.push({-forward[end], 0});
  IdMap endings, visited;
  std::vector<int32_t> first_words = {0};  // By ending
  std::vector<std::vector<int32_t>> sentences;
  while (!queue.empty() && sentences.size() < count) {
    auto [estimate, at] = queue.top();
    queue.pop();
    Step step = steps[at];
    int32_t node = step.link < 0 ? end : links[step.link].source;
    int32_t word = step.link < 0 ? 0 : links[step.link].word;
    if (word && (word != garbage || word != first_words[step.ending]))
      step.ending = endings.find_or_add(pair_key(step.ending, word), [&] {
        first_words.push_back(word);
        return int32_t(first_words.size() - 1);
      });
    // A worse way to say the same words from this node on can only repeat a sentence.
    if (visited.find_or_add(pair_key(step.ending, node), [at = at] { return at; }) != at) continue;
    if (node == 0) {
      sentences.emplace_back();
      for (; steps[at].link >= 0; at = steps[at].later) sentences.back().push_back(steps[at].link);
    }
    for (int32_t place = firsts[node]; place < firsts[node + 1]; ++place) {
      stop.check();
      int32_t link = into[place];
      if (steps.size() >= size_t(INT32_MAX)) throw std::bad_alloc();
      steps.push_back({link, at, step.ending});
      // Adding the loss on this link keeps the best path's estimate the same to the last bit.
      double loss = (forward[links[link].source] + costs[link]) - forward[node];
      queue.push({estimate - loss, int32_t(steps.size() - 1)});
    }
  }
  return sentences;
}

}  // namespace lvwfst
