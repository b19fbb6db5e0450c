// The hypotheses of the label search that stand at one frame, and how two of them become one.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "search/label/chunk_notes.h"
#include "search/label/prefixes.h"

namespace lvwfst {

constexpr int32_t kNoToken = -1;

// A string of tokens with their frames, and all the paths of the graph that read it
struct Hypothesis {
  SharedPrefix prefix;
  Text text;
  Heard heard;                   // Of the text's chunk
  double acoustic = 0;           // Scaled
  int32_t just_read = kNoToken;  // The token of its last step, unless that was the blank

  int32_t last_letters = kLongAgo;  // The frame of its last token with letters

  double plain() const { return acoustic + text.plain(); }
  double hopeful() const { return acoustic + text.hopeful(); }
  bool is_better_than(const Hypothesis& other) const {
    return std::pair(plain(), hopeful()) < std::pair(other.plain(), other.hopeful());
  }
};

class Hypotheses {
 public:
  // It is joined with one that has the same `future`.
  void add(Hypothesis hypothesis, uint64_t future, TextReader& reader, Traceback& traceback) {
    const auto [found, is_new] = by_future_.emplace(future, all.size());
    if (is_new) return all.push_back(std::move(hypothesis));
    Hypothesis& held = all[found->second];
    if (hypothesis.is_better_than(held)) std::swap(hypothesis, held);
    if (hypothesis.text.before != held.text.before) take_paths(held, hypothesis, reader, traceback);
  }

  // Leaves those within `limit`, best first: the `most` best, and as many that owe their place to a bet on a hotword.
  void prune(double limit, size_t most) {
    by_future_.clear();
    auto is_beyond = [&](const Hypothesis& one) { return one.hopeful() > limit; };
    all.erase(std::remove_if(all.begin(), all.end(), is_beyond), all.end());
    std::stable_sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.plain() < b.plain(); });
    if (all.size() <= most) return;
    const double last_plain = all[most - 1].plain();
    auto others = all.begin() + most;
    std::stable_sort(others, all.end(), [](auto& a, auto& b) { return a.hopeful() < b.hopeful(); });
    size_t bets = 0;
    while (bets < most && others + bets != all.end() && others[bets].hopeful() < last_plain) ++bets;
    all.erase(others + bets, all.end());
  }

  double least() const {
    double least = INFINITY;
    for (const Hypothesis& one : all) least = std::min(least, one.plain());
    return least;
  }

  std::vector<Hypothesis> all;

 private:
  // The winner's predictor goes on for both. The loser's paths may yet win, through their words' histories.
  static void take_paths(Hypothesis& winner, const Hypothesis& loser, TextReader& reader, Traceback& traceback) {
    const float behind = float(loser.acoustic + loser.text.offset - winner.acoustic - winner.text.offset);
    const float limit = winner.text.before->costs.plain + reader.path_beam;
    Paths paths = winner.text.before->paths;
    const size_t own = paths.size();
    bool has_changed = false;
    for (Path path : loser.text.before->paths) {
      path.cost += behind;
      auto same = std::find_if(paths.begin(), paths.begin() + own, [&](auto& one) { return one.place == path.place; });
      if (same == paths.begin() + own) {
        if (path.cost > limit) continue;
        paths.push_back(path);
      } else {
        if (path.cost >= same->cost + traceback.lattice_beam) continue;
        traceback.join(same->cost, same->trace, path.cost, path.trace);
      }
      has_changed = true;
    }
    if (has_changed) reader.replace_paths(winner.text, std::move(paths));
  }

  std::unordered_map<uint64_t, size_t> by_future_;
};

}  // namespace lvwfst
