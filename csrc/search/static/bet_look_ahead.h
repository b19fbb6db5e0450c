// Tells which of a CTC frame's tokens a path may take for a hotword's sake, and what it can gain by them.
//
// A long piece of a phrase may gain more than the whole beam. If every path allowed for that, each would try most of
// its arcs. But a frame has few likely tokens, and few of those go on with any phrase.
#pragma once

#include <algorithm>
#include <vector>

#include "search/frame/hmm_tables.h"
#include "search/graph/phrase_matcher.h"

namespace lvwfst {

class BetLookAhead {
 public:
  BetLookAhead(const HmmTables& tables, const Kernels* kernels) : tables_(tables), kernels_(*kernels) {}

  // `costs` is by column, and `least` is the best of them. Only a token within `reach` of that serves a bet.
  void start_frame(const PhraseMatcher& hotwords, const float* costs, float least, float reach) {
    hotwords_ = &hotwords, costs_ = costs, least_ = least, limit_ = least + reach;
    for (int32_t node : nodes_) places_[node] = 0;
    places_.resize(std::max(places_.size(), hotwords.num_nodes()));
    nodes_.clear(), prospects_.clear(), are_listed_ = false;
  }

  // No token that a path can take has a lower look-ahead, net of its gain. `plain` is the same without hotwords.
  float look_ahead(Place path, float plain) {
    const Prospect prospect = at(path.aside);
    // A token cannot follow itself.
    const float net = path.label == prospect.best_column ? prospect.other_net : prospect.least_net;
    return hotwords_->may_turn_plain(path.aside) ? std::min(net, plain) : net;
  }

  // No path at this node gains more by any token, or by this one. Minus infinity means that it cannot take it.
  float most_gain(int32_t node) { return at(node).most_gain; }
  float most_gain(int32_t node, int32_t column) const {
    const float gain = costs_[column] <= limit_ ? hotwords_->most_gain(node, column) : -kInfinity;
    return hotwords_->may_turn_plain(node) ? std::max(gain, 0.f) : gain;
  }

 private:
  // What a frame offers the bets at one node. A token's net cost is its look-ahead less its gain.
  struct Prospect {
    float most_gain = 0;
    float least_net = kInfinity;
    int32_t best_column = -1;     // The token that has that,
    float other_net = kInfinity;  // and the least of all others
  };

  void list_columns() {
    columns_.clear(), first_steps_ = 0, are_listed_ = true;
    const int end = tables_.columns;
    for (int at = 0; (at += kernels_.first_at_most(costs_ + at, end - at, limit_)) < end; ++at)
      if (at != tables_.blank_column) columns_.push_back(at), first_steps_ |= hotwords_->units.first_steps[at];
  }

  Prospect at(int32_t node) {
    if (hotwords_->is_idle(node)) return {};
    if (!are_listed_) list_columns();
    if (!places_[node]) {
      nodes_.push_back(node), prospects_.push_back(prospect_of(node));
      places_[node] = nodes_.size();
    }
    return prospects_[places_[node] - 1];
  }

  Prospect prospect_of(int32_t node) const {
    Prospect found;
    const uint64_t next_steps = hotwords_->next_steps(node);
    if (!(next_steps & first_steps_)) return found;
    for (int32_t column : columns_) {
      if (!(next_steps & hotwords_->units.first_steps[column])) continue;
      const float gain = hotwords_->most_gain(node, column);
      const float net = costs_[column] - least_ - gain;
      found.most_gain = std::max(found.most_gain, gain);
      found.other_net = std::min(found.other_net, std::max(net, found.least_net));
      if (net < found.least_net) found.least_net = net, found.best_column = column;
    }
    return found;
  }

  const HmmTables tables_;
  const Kernels& kernels_;
  const PhraseMatcher* hotwords_ = nullptr;
  const float* costs_ = nullptr;
  float least_ = 0, limit_ = 0;
  bool are_listed_ = false;       // Whether the next two are of this frame
  std::vector<int32_t> columns_;  // Of the tokens within reach
  uint64_t first_steps_ = 0;      // Of all those
  std::vector<int32_t> nodes_;    // Those that have been asked for in this frame
  std::vector<Prospect> prospects_;
  std::vector<int32_t> places_;  // By node: one more than its place in those two, or 0
};

}  // namespace lvwfst
