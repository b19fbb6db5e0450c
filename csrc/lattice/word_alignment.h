// Kaldi's lattices have each word's label somewhere near its frames. This cuts the frames where words and pauses end,
// and gives each word a link that spans its own. The costs stay where they were, on links without frames.
#pragma once

#include <map>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "base/buffer.h"
#include "lattice/links.h"

namespace lvwfst {

enum Ending : uint8_t { kEndsNothing, kEndsWord, kEndsPause };

// By transition id
struct IdMeanings {
  const uint8_t* endings;
  const int32_t* owners;  // The transition state
  const uint8_t* is_loop;
};

class WordAlignment {
 public:
  Buffer<Link> links;
  Buffer<int32_t> ids;
  std::vector<int64_t> spans;  // By link: its first place in `ids`, and its end
  int32_t num_nodes = 0, end = 0;

  // Old link n has the ids old_ids[old_spans[2n]] to old_ids[old_spans[2n + 1]], and node n the links from firsts[n].
  // Throws std::overflow_error once it holds `most_ids`, as happens where very many alignments of one word are kept.
  void run(const Link* old_links, const int32_t* firsts, int32_t old_end, const int32_t* old_ids,
           const int64_t* old_spans, const IdMeanings& meanings, size_t most_ids, Stop stop) {
    meanings_ = meanings, room_ = most_ids;
    id_of({0, {}, {}});
    end = id_of({old_end, {}, {}});
    for (int32_t id = 0; id < num_nodes; ++id) {
      stop.check();
      const Position& from = *positions_[id];
      if (id == end || add_finished(id, from, from.node == old_end)) continue;
      for (int32_t at = firsts[from.node]; at < firsts[from.node + 1]; ++at) {
        Link link = old_links[at];
        Position to{link.target, from.ids, from.words};
        to.ids.insert(to.ids.end(), old_ids + old_spans[2 * at], old_ids + old_spans[2 * at + 1]);
        if (link.word) to.words.push_back(link.word);
        add({id, id_of(std::move(to)), 0, link.acoustic, link.lm, link.other}, nullptr, 0);
      }
    }
  }

 private:
  // An old node, with the frames and the labels that have been read up to it and are on no new link yet
  struct Position {
    int32_t node;
    std::vector<int32_t> ids, words;
    bool operator<(const Position& other) const {
      return std::tie(node, words, ids) < std::tie(other.node, other.words, other.ids);
    }
  };

  // Adds the link of the first word or pause, if all of it is known. At the end, so is one that was cut off.
  bool add_finished(int32_t id, const Position& from, bool is_last) {
    size_t last = 0, size = from.ids.size();
    while (last < size && meanings_.endings[from.ids[last]] == kEndsNothing) ++last;
    size_t cut = std::min(last + 1, size);
    // In a reordered graph, a phone's last self-loops follow the transition out of it.
    while (cut < size && meanings_.is_loop[from.ids[cut]] &&
           meanings_.owners[from.ids[cut]] == meanings_.owners[from.ids[last]])
      ++cut;
    bool is_word = last == size || meanings_.endings[from.ids[last]] == kEndsWord;
    if (!is_last && (cut == size || (is_word && from.words.empty()))) return false;
    size_t labels = is_word && !from.words.empty();
    Position to{from.node, {from.ids.begin() + cut, from.ids.end()}, {from.words.begin() + labels, from.words.end()}};
    add({id, id_of(std::move(to)), labels ? from.words[0] : 0, 0, 0, 0}, from.ids.data(), cut);
    return true;
  }

  void add(const Link& link, const int32_t* own_ids, size_t count) {
    links.push_back(link);
    spans.push_back(ids.size());
    for (size_t at = 0; at < count; ++at) ids.push_back(own_ids[at]);
    spans.push_back(ids.size());
  }

  int32_t id_of(Position position) {
    constexpr size_t kOverhead = 32;
    size_t size = kOverhead + position.ids.size() + position.words.size();
    if (size > room_) throw std::overflow_error("too many ids");
    room_ -= size;
    auto [found, is_new] = numbers_.try_emplace(std::move(position), num_nodes);
    if (is_new) positions_.push_back(&found->first), ++num_nodes;
    return found->second;
  }

  IdMeanings meanings_{};
  size_t room_ = 0;
  std::map<Position, int32_t> numbers_;
  std::vector<const Position*> positions_;  // By new node
};

}  // namespace lvwfst
