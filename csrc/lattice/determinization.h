// Leaves one path for each word sequence: its best. The subsets are those of Mohri's weighted determinization, made
// best first and pruned, as in Povey et al. (2012).
//
// A subset's nodes lie at different times, so making it one state would lose the times of words. Each of its nodes is
// copied instead, with only the best link into that copy. Read backward, a word sequence then has one way to go.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <queue>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "base/id_map.h"
#include "lattice/links.h"

namespace lvwfst {

class Determinization {
 public:
  // The links that leave node n are firsts[n] to firsts[n + 1]. `backward` has each node's best cost to the end.
  Determinization(const Link* links, const double* costs, const int32_t* firsts, const double* backward, int32_t end)
      : links_(links), costs_(costs), firsts_(firsts), backward_(backward), end_(end) {}

  // Keeps at least the sequences within `beam` of the best. Throws std::overflow_error beyond `most_links`.
  void run(double beam, size_t most_links, LinkCopies& out, Stop stop) {
    limit_ = backward_[0] + beam + kRounding;
    Members start = {{0, {0, kNone, kNone}}};
    reach(start, 0);
    while (!queue_.empty()) {
      int32_t subset = queue_.top().second;
      queue_.pop();
      if (copies_.size() + elements_.size() > most_links) throw std::overflow_error("too many links");
      stop.check();
      if (!std::exchange(subsets_[subset].is_expanded, true)) expand(subset);
    }
    merge_equal_futures(out);
  }

 private:
  static constexpr int32_t kNone = -1;
  // Costs that agree to this are taken as equal, as in OpenFst and Kaldi.
  static constexpr double kResolution = 1.0 / 1024, kRounding = 1e-4;

  // A node of a subset, which is a node of the result
  struct Element {
    int32_t node;
    double residual;
  };

  struct Subset {
    int32_t first, end;  // Its elements
    double forward;      // The best cost of reaching it
    bool is_expanded;
  };

  // The best way to a node: by a word's link from the element `source`, or by a pause, if that is kNone.
  struct Member {
    double cost;
    int32_t link, source;
  };
  using Members = std::map<int32_t, Member>;

  struct Copy {
    int32_t source, target, link;
  };

  void offer(Members& members, int32_t link, double cost, int32_t source) const {
    int32_t target = links_[link].target;
    if (!(cost + backward_[target] < INFINITY)) return;
    auto [held, is_new] = members.try_emplace(target, Member{cost, link, source});
    if (!is_new && cost < held->second.cost) held->second = {cost, link, source};
  }

  void expand(int32_t id) {
    const Subset subset = subsets_[id];
    std::map<int32_t, Members> by_word;
    for (int32_t at = subset.first; at < subset.end; ++at) {
      auto [node, residual] = elements_[at];
      for (int32_t link = firsts_[node]; link < firsts_[node + 1]; ++link)
        if (links_[link].word) offer(by_word[links_[link].word], link, residual + costs_[link], at);
    }
    for (auto& [word, members] : by_word)
      if (!members.empty()) reach(members, subset.forward);
  }

  // Finds or makes the subset of these nodes and of those that pauses lead to, and links into it.
  void reach(Members& members, double forward) {
    double least = INFINITY, promise = INFINITY;
    // Links lead to higher nodes, so this loop also meets the ones that it adds.
    for (const auto& [node, member] : members) {
      for (int32_t link = firsts_[node]; link < firsts_[node + 1]; ++link)
        if (!links_[link].word) offer(members, link, member.cost + costs_[link], kNone);
      least = std::min(least, member.cost), promise = std::min(promise, member.cost + backward_[node]);
    }
    // A subset goes or stays whole. Pruning its nodes would make it depend on the way there, and multiply the subsets.
    if (!(forward + promise <= limit_)) return;
    std::vector<int64_t> key;
    for (const auto& [node, member] : members) {
      key.push_back(int64_t(pair_key(node, member.source == kNone ? member.link : kNone)));
      key.push_back(std::llround(std::min((member.cost - least) / kResolution, 1e18)));
    }
    auto [found, is_new] = ids_.try_emplace(std::move(key), int32_t(subsets_.size()));
    if (is_new) add_subset(members, least);
    Subset& subset = subsets_[found->second];
    if (forward + least < subset.forward)
      subset.forward = forward + least, queue_.push({-forward - promise, found->second});
    int32_t element = subset.first;
    for (const auto& [node, member] : members) {
      if (member.source != kNone) copies_.push_back({member.source, element, member.link});
      ++element;
    }
  }

  void add_subset(const Members& members, double least) {
    int32_t first = int32_t(elements_.size());
    for (const auto& [node, member] : members) {
      if (member.source == kNone && member.link != kNone) {
        auto source = std::lower_bound(elements_.begin() + first, elements_.end(), links_[member.link].source,
                                       [](const Element& element, int32_t node) { return element.node < node; });
        copies_.push_back({int32_t(source - elements_.begin()), int32_t(elements_.size()), member.link});
      }
      elements_.push_back({node, member.cost - least});
    }
    subsets_.push_back({first, int32_t(elements_.size()), INFINITY, false});
  }

  // From the end backward, drops the copies of a node that lead nowhere, and joins those with the same links on.
  void merge_equal_futures(LinkCopies& out) {
    std::sort(copies_.begin(), copies_.end(), [&](const Copy& a, const Copy& b) {
      return std::tuple(-links_[a.link].source, a.source, a.link) <
             std::tuple(-links_[b.link].source, b.source, b.link);
    });
    std::vector<int32_t> new_ids(elements_.size(), kNone);
    for (size_t at = 0; at < elements_.size(); ++at)
      if (elements_[at].node == end_) new_ids[at] = 0;
    out.nodes = {end_};
    std::map<std::vector<std::pair<int32_t, int32_t>>, int32_t> futures;
    for (auto copy = copies_.begin(); copy != copies_.end();) {
      int32_t source = copy->source;
      std::vector<std::pair<int32_t, int32_t>> future;
      for (; copy != copies_.end() && copy->source == source; ++copy)
        if (new_ids[copy->target] != kNone) future.push_back({copy->link, new_ids[copy->target]});
      if (future.empty()) continue;
      auto [found, is_new] = futures.try_emplace(future, int32_t(out.nodes.size()));
      new_ids[source] = found->second;
      if (!is_new) continue;
      out.nodes.push_back(elements_[source].node);
      for (auto [link, target] : future) out.add(links_, link, found->second, target);
    }
  }

  const Link* links_;
  const double* costs_;
  const int32_t* firsts_;
  const double* backward_;
  const int32_t end_;
  double limit_ = 0;
  std::vector<Element> elements_;
  std::vector<Subset> subsets_;
  std::vector<Copy> copies_;
  std::map<std::vector<int64_t>, int32_t> ids_;
  std::priority_queue<std::pair<double, int32_t>> queue_;  // By minus the best whole cost through a subset
};

inline void determinize_links(const Link* links, const double* costs, const int32_t* firsts, const double* backward,
                              int32_t end, double beam, size_t most_links, LinkCopies& out, Stop stop) {
  Determinization(links, costs, firsts, backward, end).run(beam, most_links, out, stop);
}

}  // namespace lvwfst
