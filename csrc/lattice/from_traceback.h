// Turns the paths that a search kept into word links. Every mark of a word or pause is a node. Labels run ahead of the
// marks, so a node also remembers the labels that still wait for their word to end.
#pragma once

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "base/buffer.h"
#include "lattice/links.h"
#include "search/frame/traceback.h"

namespace lvwfst {

struct TracebackCosts {
  const double* offsets;      // By time
  const float* label_costs;   // Word penalties, by output label
  const float* filler_costs;  // By HMM label
  // The labels after the first of these, up to the second, are pieces of a spelled word. Both are 0 if there are none.
  int32_t unknown, last_piece;
  float beam, acoustic_scale, unknown_penalty;
  bool notes_hmms;  // Whether every HMM has left a mark, and links are to keep them
};

class LatticeBuilder {
 public:
  Buffer<Link> links;
  std::vector<int32_t> times;                   // By node
  std::vector<std::vector<int32_t>> spellings;  // A link's word is an index into these strings of labels.
  Buffer<Segment> segments;
  std::vector<int32_t> last_segments;  // By link

  // The last record must be a mark, and ends the lattice.
  void build(const Record* records, const float* slacks, int32_t count, const TracebackCosts& costs, Stop stop) {
    costs_ = costs;
    intern({});
    add_node(0, 0, 0);
    // A record's paths are needed only until the last record that refers to it.
    std::vector<int32_t> last_use(count + 1);
    for (int32_t at = 0; at < count; ++at) {
      last_use[records[at].previous + 1] = at;
      if (records[at].time == kMerge) last_use[records[at].label + 1] = at;
    }
    std::vector<std::vector<Path>> paths(count + 1);
    paths[0] = {{0, 0, 0, 0, 0, 0, -1}};
    for (int32_t at = 0; at < count; ++at) {
      stop.check();
      const Record& record = records[at];
      std::vector<Path>&own = paths[at + 1], &before = paths[record.previous + 1];
      own = last_use[record.previous + 1] == at ? std::move(before) : before;
      if (record.time == kMerge) {
        merge(own, paths[record.label + 1], record.value, costs.beam - slacks[at]);
        if (last_use[record.label + 1] == at) std::vector<Path>().swap(paths[record.label + 1]);
      } else if (record.time == kBonusRecord) {
        for (Path& path : own) path.bonus += record.value;
      } else if (record.label >= 0) {
        for (Path& path : own) follow_arc(path, record);
      } else {
        for (Path& path : own) note_hmm(path, record);
        if (-record.label & ((1 << kMarkBits) - 1)) own = cross_mark(own, record, at == count - 1);
      }
    }
  }

 private:
  // Each doubtful letter of a spelled word doubles its spellings, and with no LM nothing else bounds them.
  static constexpr size_t kMostSpelledPaths = 128;

  // The best way from a node to the current record
  struct Path {
    int32_t node, waiting;
    float slack;  // Behind the best path to this record
    float graph, penalties, bonus;
    int32_t segment;  // The last since the node
    std::pair<int32_t, int32_t> key() const { return {node, waiting}; }
  };

  int32_t intern(const std::vector<int32_t>& labels) {
    auto [found, is_new] = spelling_ids_.emplace(labels, int32_t(spellings.size()));
    if (is_new) spellings.push_back(labels);
    return found->second;
  }

  int32_t add_node(int32_t time, double best, float slack) {
    times.push_back(time), forward_.push_back(best + slack);
    return int32_t(times.size() - 1);
  }

  void follow_arc(Path& path, const Record& record) {
    path.graph += record.value;
    if (!record.label) return;
    path.penalties += costs_.label_costs[record.label];
    std::vector<int32_t> labels = spellings[path.waiting];
    labels.push_back(record.label);
    path.waiting = intern(labels);
  }

  void note_hmm(Path& path, const Record& record) {
    int32_t hmm = -record.label >> kMarkBits;
    if (!costs_.notes_hmms || !hmm) return;
    if (segments.size() >= size_t(INT32_MAX)) throw std::bad_alloc();
    segments.push_back({path.segment, hmm, record.time});
    path.segment = int32_t(segments.size() - 1);
  }

  void merge(std::vector<Path>& winners, const std::vector<Path>& losers, float margin, float room) {
    for (Path path : losers)
      if ((path.slack += margin) <= room) winners.push_back(path);
    std::sort(winners.begin(), winners.end(),
              [](const Path& a, const Path& b) { return std::pair(a.key(), a.slack) < std::pair(b.key(), b.slack); });
    auto same = [](const Path& a, const Path& b) { return a.key() == b.key(); };
    winners.erase(std::unique(winners.begin(), winners.end(), same), winners.end());
    if (costs_.unknown && winners.size() > kMostSpelledPaths) {
      std::stable_sort(winners.begin(), winners.end(), [](const Path& a, const Path& b) { return a.slack < b.slack; });
      winners.resize(kMostSpelledPaths);
    }
  }

  // Splits waiting labels into their first word and the rest.
  std::pair<int32_t, int32_t> take_word(int32_t waiting) {
    const std::vector<int32_t> labels = spellings[waiting];
    auto end = labels.begin() + !labels.empty();
    while (end != labels.end() && costs_.unknown < *end && *end <= costs_.last_piece) ++end;
    return {intern({labels.begin(), end}), intern({end, labels.end()})};
  }

  std::vector<Path> cross_mark(std::vector<Path>& arrivals, const Record& record, bool is_last) {
    int marks = -record.label & ((1 << kMarkBits) - 1);
    float filler = marks & kPause ? costs_.filler_costs[-record.label >> kMarkBits] : 0;
    double best = costs_.offsets[record.time] + record.value;
    std::stable_sort(arrivals.begin(), arrivals.end(), [](const Path& a, const Path& b) { return a.slack < b.slack; });
    std::vector<Path> departures;
    for (const Path& path : arrivals) {
      auto [word, waiting] = marks & kEnds || is_last ? take_word(path.waiting) : std::pair(0, path.waiting);
      // A path that was cut off has paid for words that it never reached.
      float unspoken = 0;
      if (is_last)
        for (int32_t label : spellings[std::exchange(waiting, 0)]) unspoken += costs_.label_costs[label];
      size_t at = 0;
      while (at < departures.size() && departures[at].waiting != waiting) ++at;
      if (at == departures.size())
        departures.push_back({add_node(record.time, best, path.slack), waiting, path.slack, 0, 0, 0, -1});
      double total = best + path.slack - forward_[path.node];
      float acoustic = float((total - path.graph - path.penalties - path.bonus) / costs_.acoustic_scale);
      bool is_unknown = word && spellings[word][0] == costs_.unknown;
      float other = filler + unspoken + path.bonus + (is_unknown ? costs_.unknown_penalty : 0);
      links.push_back({path.node, departures[at].node, word, acoustic, path.graph - filler, other});
      if (costs_.notes_hmms) last_segments.push_back(path.segment);
    }
    return departures;
  }

  TracebackCosts costs_;
  std::vector<double> forward_;  // By node: the cost of the best path to it
  std::map<std::vector<int32_t>, int32_t> spelling_ids_;
};

}  // namespace lvwfst
