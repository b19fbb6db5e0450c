// The kinds of word scorer, and any number of them as one. word_scorer.h says what a scorer has.
#pragma once

#include <cmath>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/row_table.h"
#include "search/graph/network.h"
#include "search/graph/token_lm.h"
#include "search/graph/whole_lm.h"
#include "search/graph/word_scorer.h"

namespace lvwfst {

// Bars a path that backs off past a listed n-gram.
struct ExactBackoff {
  static constexpr bool kChangesCosts = false;

  explicit ExactBackoff(const ListedWords& lm) : check(lm) {}

  int32_t start() const { return 0; }
  WordStep cross(int32_t context, int32_t label) { return {check.cross(context, label), 0}; }
  float final_cost(int32_t context) const { return check.may_end(context) ? 0 : INFINITY; }
  template <class VisitLiving>
  void collect(VisitLiving) {}

  BackoffCheck check;
};

// One that is written in another language, and numbers its own contexts. It sees no back-off arcs or tokens.
class ForeignScorer {
 public:
  static constexpr bool kChangesCosts = true;
  // Fills in the step for a label, or for label 0 the final cost. Returns -1 if it fails.
  using Callback = int (*)(void* owner, int32_t context, int32_t label, WordStep* step);

  ForeignScorer(Callback callback, void* owner, int32_t start, const OutputLabels& labels)
      : callback_(callback), owner_(owner), start_(start), labels_(labels) {}

  int32_t start() const { return start_; }
  WordStep cross(int32_t context, int32_t label) {
    return labels_.is_backoff(label) || is_token_label(label) ? WordStep{context, 0} : ask(context, label);
  }
  float final_cost(int32_t context) { return ask(context, 0).cost; }
  template <class VisitLiving>
  void collect(VisitLiving) {}

 private:
  [[gnu::noinline]] WordStep ask(int32_t context, int32_t label) {
    return cache_.find(context, label, [&] {
      WordStep step;
      if (callback_(owner_, context, label, &step) < 0) throw std::runtime_error("a word scorer failed");
      return step;
    });
  }

  Callback callback_;
  void* owner_;
  int32_t start_;
  OutputLabels labels_;
  StepCache cache_;
};

// Costs add up, and any scorer may bar a path. One scorer alone keeps its own contexts, so it runs at its own speed.
// Otherwise a context is the number of a row that has each scorer's.
template <class... Kinds>
class ComposedScorers {
 public:
  // Before the first `start`
  template <class Kind>
  void add(Kind scorer) {
    std::get<std::vector<Kind>>(scorers_).push_back(std::move(scorer));
    changes_costs_ |= Kind::kChangesCosts;
    reads_tokens_ |= std::is_same_v<Kind, TokenLm>;
    row_.push_back(0);
    rows_ = RowTable(++size_);
  }

  bool empty() const { return size_ == 0; }
  bool changes_costs() const { return changes_costs_; }
  bool reads_tokens() const { return reads_tokens_; }

  int32_t start() {
    for_each([&](auto& scorer, int at) { row_[at] = scorer.start(); });
    return size_ > 1 ? rows_.find_or_add(row_.data()) : size_ ? row_[0] : 0;
  }

  [[gnu::always_inline]] WordStep cross(int32_t context, int32_t label) {
    if (size_ > 1) return cross_all(context, label);
    WordStep step = {context, 0};
    for_each([&](auto& scorer, int) { step = scorer.cross(context, label); });
    return step;
  }

  float final_cost(int32_t context) {
    float cost = 0;
    for_each([&](auto& scorer, int at) { cost += scorer.final_cost(own_context(context, at)); });
    return cost;
  }

  template <class VisitLiving>
  void collect(VisitLiving visit_living) {
    if (size_ > 1 && !collect_rows(visit_living)) return;
    for_each([&](auto& scorer, int at) {
      scorer.collect([&](auto keep) { visit_living([&](int32_t context) { keep(own_context(context, at)); }); });
    });
  }

 private:
  static constexpr size_t kLeastCollection = 1 << 11;

  // Calls visit(scorer, its cell in a row).
  template <class Visit>
  [[gnu::always_inline]] void for_each(Visit visit) {
    int at = 0;
    auto visit_kind = [&](auto& scorers) __attribute__((always_inline)) {
      for (auto& scorer : scorers) visit(scorer, at++);
    };
    (visit_kind(std::get<std::vector<Kinds>>(scorers_)), ...);
  }

  int32_t own_context(int32_t context, int at) const { return size_ > 1 ? rows_[context][at] : context; }

  [[gnu::noinline]] WordStep cross_all(int32_t context, int32_t label) {
    float cost = 0;
    bool is_barred = false;
    for_each([&](auto& scorer, int at) {
      if (is_barred) return;
      const WordStep step = scorer.cross(rows_[context][at], label);
      row_[at] = step.context;
      cost += step.cost;
      is_barred = step.context == kBarred;
    });
    return {is_barred ? kBarred : rows_.find_or_add(row_.data()), cost};
  }

  // Returns false if there are too few to repay it yet.
  template <class VisitLiving>
  bool collect_rows(VisitLiving visit_living) {
    if (rows_.size() < next_collection_) return false;
    std::vector<char> is_used(rows_.end());
    visit_living([&](int32_t context) { is_used[context] = true; });
    rows_.keep_only([&](int32_t context) { return is_used[context]; });
    next_collection_ = 2 * rows_.size() + kLeastCollection;
    return true;
  }

  std::tuple<std::vector<Kinds>...> scorers_;
  int size_ = 0;
  bool changes_costs_ = false, reads_tokens_ = false;
  RowTable rows_{0};
  std::vector<int32_t> row_;  // The one being made
  size_t next_collection_ = kLeastCollection;
};

using WordScorers = ComposedScorers<ExactBackoff, WholeLm, TokenLm, ForeignScorer>;

// For Cython, which cannot hold an object that has no default constructor
template <class Kind, class... Arguments>
void add_scorer(WordScorers* scorers, const Arguments&... arguments) {
  scorers->add(Kind(arguments...));
}

}  // namespace lvwfst
