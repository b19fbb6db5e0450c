// The direct engine's passes. Each replaces the graph that the one before left.
#pragma once

#include "compiler/context_expansion.h"
#include "compiler/successor_trees.h"
#include "graph/layout.h"

namespace lvwfst {

class DirectEngine {
 public:
  DirectEngine(Factoring factoring, int threads, Watch watch)
      : factoring_(factoring), threads_(threads), watch_(watch) {}

  void build_lg(const FstView& grammar, const Spellings& spellings, size_t& states, size_t& arcs) {
    store_ = std::make_unique<StateStore>();
    start_ = SuccessorTrees(grammar, spellings, factoring_, *store_).build(threads_, watch_, states, arcs);
    store_->seal();
  }

  void expand_context(const ContextRule& rule) {
    auto expanded = std::make_unique<StateStore>();
    start_ = ContextExpansion(*store_, rule, factoring_, *expanded).build(start_, threads_, watch_);
    store_ = std::move(expanded);
    store_->seal();
  }

  void finish(Layout layout, FstBuilder& out) {
    lay_out(*store_, start_, store_->id_limit(), layout, out, watch_);
    store_.reset();
  }

 private:
  const Factoring factoring_;
  const int threads_;
  const Watch watch_;
  std::unique_ptr<StateStore> store_;
  int32_t start_ = 0;
};

}  // namespace lvwfst
