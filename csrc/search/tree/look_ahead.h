// LM look-ahead (Ortmanns, Ney and Eiden): for a history, the cost of the best word below each node of the tree.
// A table holds only the nodes above the words that its history lists, and backs off for the others, so making one
// costs as much as the history has successors and not as much as the tree has nodes.
#pragma once

#include <algorithm>
#include <memory>
#include <unordered_map>
#include <vector>

#include "search/frame/effort.h"
#include "search/tree/language.h"
#include "search/tree/successor_records.h"

namespace lvwfst {

// lvwfst/search/tree/look_ahead.py fills it. Node 0 is the root, whose look-ahead is always 0, and parents come first.
struct LookAheadTree {
  int32_t nodes, near;  // The first `near` nodes are read so often that every table lists them.
  const int32_t *parents, *depths;
  const int32_t *firsts, *leaves;            // Word w has spellings firsts[w] to firsts[w + 1], with these leaves.
  const int32_t *set_offsets, *set_members;  // Node `nodes + i` stands for the best of set i.
  const float* base;                         // The table of the empty history, or null for a grammar
  const int32_t* conditions;                 // The history whose table each history uses, or null for its own
  const SuccessorRecord* records;            // If not null, tables are read from these,
  const int64_t* record_offsets;             // by history.
  const float* unigram_costs;                // If not null, bigram probabilities below a node are added up.
};

class LookAhead {
 public:
  struct Table {
    struct Entry {
      int32_t node = 0;
      float cost = INFINITY;
    };
    std::vector<float> near;
    std::vector<Entry> entries;
    int shift = 0;
    float backoff = 0;
    std::shared_ptr<Table> lower;  // Null for the last, which has the base below it
    uint32_t last_used = 0;
    size_t bytes() const { return 200 + near.size() * sizeof(float) + entries.size() * sizeof(Entry); }
  };

  LookAhead(const LookAheadTree& tree, Language& language, size_t cache_bytes)
      : tree_(tree), language_(language), cache_bytes_(cache_bytes), scratch_(tree.nodes, INFINITY) {}

  // A token asks the same question frame after frame, so the latest answers are kept where one read finds them.
  float cost(int32_t history, int32_t node) {
    if (node == 0) return 0;
    Answer& answer = answers_[scramble(pair_key(history, node)) % kAnswers];
    if (answer.history != history || answer.node != node) answer = {history, node, look_up(history, node)};
    return answer.cost;
  }

  // Call once a frame. When the cache is full, the half that was used longest ago goes.
  void trim() {
    ++clock_, last_history_ = -1;
    if (bytes_ <= cache_bytes_) return;
    std::vector<std::pair<uint32_t, int32_t>> ages;
    for (auto& [history, table] : tables_) ages.push_back({table->last_used, -history});
    std::sort(ages.begin(), ages.end());
    for (auto age = ages.begin(); age != ages.end() && bytes_ > cache_bytes_ / 2; ++age) {
      auto found = tables_.find(-age->second);
      if (found->second.use_count() > 1) continue;
      bytes_ -= found->second->bytes();
      tables_.erase(found);
    }
  }

  void clear() { tables_.clear(), answers_.assign(kAnswers, {}), bytes_ = 0, last_history_ = -1; }

  int64_t tables_made = 0;
  double seconds = 0;

 private:
  static constexpr size_t kAnswers = 1 << 15;

  struct Answer {
    int32_t history = 0, node = 0;
    float cost = 0;
  };

  float look_up(int32_t history, int32_t node) {
    if (std::exchange(last_history_, history) != history)
      last_table_ = shared_table(tree_.conditions ? tree_.conditions[history] : history).get();
    if (node < tree_.nodes) return node_cost(last_table_, node);
    float best = INFINITY;
    for (int32_t at = tree_.set_offsets[node - tree_.nodes]; at < tree_.set_offsets[node - tree_.nodes + 1]; ++at)
      best = std::min(best, node_cost(last_table_, tree_.set_members[at]));
    return best;
  }

  static uint32_t bucket(const Table& table, int32_t node) { return uint32_t(node) * 0x9E3779B1u >> table.shift; }

  // Null is the table of the empty history.
  float node_cost(const Table* table, int32_t node) const {
    if (!table) return tree_.base ? tree_.base[node] : INFINITY;
    if (node < tree_.near) return table->near[node];
    size_t at = bucket(*table, node);
    while (table->entries[at].node && table->entries[at].node != node) at = (at + 1) & (table->entries.size() - 1);
    return with_back_off(*table, node, table->entries[at].cost);
  }

  float with_back_off(const Table& table, int32_t node, float own) const {
    if (tree_.unigram_costs && own < INFINITY) return own;
    return std::min(own, table.backoff + node_cost(table.lower.get(), node));
  }

  const std::shared_ptr<Table>& shared_table(int32_t history) {
    if (history == 0 && tree_.base) return none_;
    auto found = tables_.find(history);
    if (found == tables_.end()) found = tables_.emplace(history, make(history)).first;
    found->second->last_used = clock_;
    return found->second;
  }

  std::shared_ptr<Table> make(int32_t history) {
    auto table = std::make_shared<Table>();
    if (int32_t lower = language_.back_off(history, table->backoff); lower >= 0) table->lower = shared_table(lower);
    double started = seconds_now();
    // A history that never backs off must still leave every node a finite cost.
    table->backoff = std::min(table->backoff, kMaxWordCost);
    if (tree_.records)
      read_records(history);
    else if (tree_.unigram_costs)
      sum_up(history, table->backoff);
    else
      pass_backward(history);
    table->near.resize(tree_.near);
    for (int32_t node = 1; node < tree_.near; ++node) table->near[node] = with_back_off(*table, node, scratch_[node]);
    for (table->shift = 31; size_t(1) << (32 - table->shift) <= touched_.size() * 3 / 2;) --table->shift;
    table->entries.resize(size_t(1) << (32 - table->shift));
    for (int32_t node : touched_) {
      size_t at = bucket(*table, node);
      while (table->entries[at].node) at = (at + 1) & (table->entries.size() - 1);
      table->entries[at] = {node, scratch_[node]};
      scratch_[node] = INFINITY;
    }
    touched_.clear();
    bytes_ += table->bytes(), ++tables_made, seconds += seconds_now() - started;
    return table;
  }

  void set(int32_t node, float value) {
    if (scratch_[node] == INFINITY) touched_.push_back(node);
    scratch_[node] = value;
  }

  // Carries each word's cost from its leaves toward the root, for as long as it is the best.
  void pass_backward(int32_t history) {
    for (const Successor& word : language_.listed(history))
      for (int32_t at = tree_.firsts[word.word]; at < tree_.firsts[word.word + 1]; ++at)
        for (int32_t node = tree_.leaves[at]; node && word.cost < scratch_[node]; node = tree_.parents[node])
          set(node, word.cost);
  }

  // Composite-set bigrams (Nguyen and Schwartz): a set has its backed-off mass, and what listed words add to that.
  void sum_up(int32_t history, float backoff) {
    for (const Successor& word : language_.listed(history)) {
      float excess = std::exp(-word.cost) - std::exp(-backoff - tree_.unigram_costs[word.word]);
      for (int32_t at = tree_.firsts[word.word]; at < tree_.firsts[word.word + 1]; ++at)
        for (int32_t node = tree_.leaves[at]; node; node = tree_.parents[node])
          set(node, (scratch_[node] < INFINITY ? scratch_[node] : std::exp(-backoff - tree_.base[node])) + excess);
    }
    for (int32_t node : touched_) scratch_[node] = -std::log(std::max(scratch_[node], 1e-20f));
  }

  // A record sets the nodes from its depth down. Those above were set by the words before it.
  void read_records(int32_t history) {
    float best = 0;
    for (int64_t at = tree_.record_offsets[history]; at < tree_.record_offsets[history + 1]; ++at) {
      const SuccessorRecord& record = tree_.records[at];
      int32_t leaf = tree_.leaves[record.spelling], fork = leaf;
      while (fork && tree_.depths[fork] >= record.depth) fork = tree_.parents[fork];
      if (record.depth == 0) best = record.factor;
      float cost = record.depth == 0 ? best : record.factor + (fork ? scratch_[fork] : best);
      for (int32_t node = leaf; node != fork; node = tree_.parents[node]) set(node, cost);
    }
  }

  static constexpr float kMaxWordCost = 50;

  const LookAheadTree tree_;
  Language& language_;
  const size_t cache_bytes_;
  size_t bytes_ = 0;
  uint32_t clock_ = 0;
  const std::shared_ptr<Table> none_;
  std::unordered_map<int32_t, std::shared_ptr<Table>> tables_;
  std::vector<Answer> answers_ = std::vector<Answer>(kAnswers);
  int32_t last_history_ = -1;
  const Table* last_table_ = nullptr;
  std::vector<float> scratch_;
  std::vector<int32_t> touched_;
};

}  // namespace lvwfst
