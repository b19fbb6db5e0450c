// Turns a network over letters into one over word pieces. lvwfst/compiler/cuts.py has the picture.
#pragma once

#include <algorithm>
#include <vector>

#include "base/id_map.h"
#include "base/large_memory.h"
#include "compiler/direct/workers.h"
#include "graph/layout.h"

namespace lvwfst {

// A prefix tree of the pieces' texts. Node 0 is its root.
struct PieceTree {
  struct Node {
    std::vector<int32_t> tokens;  // Those with this text. There may be several, as with a and <0x61>.
    bool has_children = false;
  };

  void add(int32_t token, const uint8_t* text, size_t size) {
    int32_t node = 0;
    for (const uint8_t* letter = text; letter != text + size; ++letter) {
      nodes[node].has_children = true;
      node = children.find_or_add(pair_key(node, *letter), [&] {
        nodes.emplace_back();
        return int32_t(nodes.size() - 1);
      });
    }
    nodes[node].tokens.push_back(token);
  }

  // -1 if no piece goes on with this letter
  int32_t child(int32_t node, int32_t letter) const { return children.find(pair_key(node, letter)); }

  std::vector<Node> nodes{1};
  IdMap children;
};

// What the labels mean. The output has the label 1 + place × tokens + token.
struct CutLabels {
  int32_t num_tokens;
  // By the input's label less 1. A unit is a token, or from `num_tokens` on a letter.
  const int32_t* units;
  const uint8_t* places;
  bool spaces_are_fillers;  // Whether a piece that is only a space stands between words, and so begins none
  // `SpacingRule` in lvwfst/tokens/word_edges.py, by the output's label. Null if no word may lack its space.
  const int8_t* needs;
  const uint8_t* lacks_space;
};

// The network over pieces, made a state at a time. It has the states of the one over letters, and under a spacing rule
// then a second copy of them, for the paths whose last letter asks for a space.
class PieceNetwork {
 public:
  PieceNetwork(const FstView& letters, const PieceTree& tree, const CutLabels& labels)
      : start(letters.start),
        num_states(checked_size(letters, labels)),
        letters_(letters),
        tree_(tree),
        labels_(labels),
        can_finish_(letters.num_states, kUnknown) {}

  void prefetch(int32_t id) const { letters_.prefetch(letter_state(id)); }
  friend void prefetch_successors_in(const PieceNetwork& pieces, int32_t id) {
    prefetch_successors_in(pieces.letters_, pieces.letter_state(id));
  }

  // Its arcs last until the next call.
  State state(int32_t id) {
    arcs_.resize(0);
    const int32_t own = letter_state(id);
    for_each_arc(own, [&](const Arc& arc) {
      arcs_.push_back(labels_.needs ? spaced(arc, id != own) : arc);
      return false;
    });
    if (labels_.needs && id == own && tree_.nodes[0].has_children) share_with_second_copy(id);
    return {arcs_.data(), uint32_t(arcs_.size()), letters_.finals[own]};
  }

  const int32_t start, num_states;

 private:
  enum Place { kBegins = 1, kEnds = 2 };
  enum Need { kNothing, kASpace, kAsBefore };
  enum Answer : uint8_t { kNo, kYes, kUnknown };

  static int32_t checked_size(const FstView& letters, const CutLabels& labels) {
    const uint64_t size = uint64_t(letters.num_states) * (labels.needs ? 2 : 1);
    if (size > kMaxStates) throw std::overflow_error("too many states");
    return int32_t(size);
  }

  int32_t letter_state(int32_t id) const { return id < letters_.num_states ? id : id - letters_.num_states; }
  int32_t label_of(int place, int32_t token) const { return 1 + place * labels_.num_tokens + token; }
  int32_t letter_of(const Arc& arc) const { return labels_.units[arc.ilabel - 1] - labels_.num_tokens; }

  // Calls take(arc) for a state's arcs until that returns true, and tells whether it has.
  template <class Take>
  bool for_each_arc(int32_t id, Take take) {
    for (Arc arc : letters_.state(id)) {
      if (arc.ilabel && letter_of(arc) >= 0) {
        if (extend(0, labels_.places[arc.ilabel - 1], arc, take)) return true;
        continue;
      }
      // Epsilons and whole tokens stay as they are.
      if (arc.ilabel) arc.ilabel = label_of(labels_.places[arc.ilabel - 1], labels_.units[arc.ilabel - 1]);
      if (take(arc)) return true;
    }
    return false;
  }

  // The same for the pieces that start with the text of `node` and one more letter. `path` has the input label and the
  // target of that letter's arc, and the weight and the word of all the arcs so far.
  template <class Take>
  bool extend(int32_t node, int place, Arc path, Take& take) {
    // OpenFst's auxiliary symbols leave epsilons inside words.
    if (path.ilabel) {
      const int32_t letter = letter_of(path);
      const bool is_filler = labels_.spaces_are_fillers && !node && letter == ' ' && place & kBegins;
      node = letter < 0 ? -1 : tree_.child(node, letter);
      if (node < 0) return false;
      place |= labels_.places[path.ilabel - 1];
      const std::vector<int32_t>& tokens = tree_.nodes[node].tokens;
      if (!tokens.empty() && !is_filler && (place & kEnds || can_finish(path.next)))
        for (int32_t token : tokens)
          if (take(Arc{label_of(place, token), path.olabel, path.weight, path.next})) return true;
      if (place & kEnds || !tree_.nodes[node].has_children) return false;
    }
    for (const Arc& arc : letters_.state(path.next)) {
      const Arc longer{arc.ilabel, arc.olabel ? arc.olabel : path.olabel, path.weight + arc.weight, arc.next};
      if (extend(node, place, longer, take)) return true;
    }
    return false;
  }

  // Whether pieces can write the rest of some word from this state inside it
  bool can_finish(int32_t id) {
    if (can_finish_[id] == kUnknown) can_finish_[id] = for_each_arc(id, [](const Arc&) { return true; }) ? kYes : kNo;
    return can_finish_[id] == kYes;
  }

  Arc spaced(Arc arc, bool needs_space) const {
    const int need = labels_.needs[arc.ilabel];
    if (needs_space && labels_.lacks_space[arc.ilabel]) arc.weight = INFINITY;
    if (need == kASpace || (need == kAsBefore && needs_space)) arc.next += letters_.num_states;
    return arc;
  }

  // Between words, the pieces that bring their own space are the same in both copies, and a quarter of all arcs. So
  // the first copy reaches them by an epsilon.
  void share_with_second_copy(int32_t id) {
    auto lacks_space = [&](const Arc& arc) { return labels_.lacks_space[arc.ilabel]; };
    auto is_in_both = [&](const Arc& arc) { return !lacks_space(arc) && labels_.needs[arc.ilabel] != kAsBefore; };
    if (std::none_of(arcs_.begin(), arcs_.end(), lacks_space)) return;
    const Arc* end = std::remove_if(arcs_.begin(), arcs_.end(), is_in_both);
    if (end == arcs_.end()) return;
    arcs_.resize(size_t(end - arcs_.begin()));
    arcs_.push_back({0, 0, 0, id + letters_.num_states});
  }

  const FstView letters_;
  const PieceTree& tree_;
  const CutLabels labels_;
  std::vector<Answer> can_finish_;  // By state of `letters_`
  Buffer<Arc> arcs_;
};

// Keeps the states that the start and `others` reach.
inline Numbering cut_into_pieces(const FstView& letters, const PieceTree& tree, const CutLabels& labels,
                                 const std::vector<int32_t>& others, Layout layout, Watch watch, FstBuilder& out) {
  // That takes milliseconds, which is more than a slot's values take.
  if (letters.num_states > 1 << 18) return_freed_memory();
  PieceNetwork pieces(letters, tree, labels);
  return lay_out_view(pieces, others, layout, watch, out);
}

}  // namespace lvwfst
