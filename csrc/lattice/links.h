// A word lattice's arcs; lvwfst/lattice/lattice.py is the Python side.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "base/buffer.h"

namespace lvwfst {

// Links are sorted by source, and each leads to a higher node. Node 0 is the start and the highest is the end.
struct Link {
  int32_t source, target, word;
  float acoustic, lm, other;
};

// A lattice made of copies of another's links and nodes, in no useful order
struct LinkCopies {
  Buffer<Link> links;
  std::vector<int32_t> origins, nodes;  // The old link of each new one, and the old node

  Link& add(const Link* old_links, int32_t origin, int32_t source, int32_t target) {
    const Link& old = old_links[origin];
    links.push_back({source, target, old.word, old.acoustic, old.lm, old.other});
    origins.push_back(origin);
    return links[links.size() - 1];
  }
};

// The frames that one HMM of a link has read. It starts where the one before it ends, or else with the link.
struct Segment {
  int32_t previous, hmm, end;  // `previous` is -1 for a link's first, and `hmm` an input label.
};

// Lets a long loop notice Ctrl-C. That leaves a Python exception pending, which Cython raises in place of ours.
class Stop {
 public:
  explicit Stop(int (*asked)()) : asked_(asked) {}
  void check() {
    if (++calls_ % (1 << 16) == 0 && asked_()) throw std::runtime_error("interrupted");
  }

 private:
  int (*asked_)();
  uint32_t calls_ = 0;
};

}  // namespace lvwfst
