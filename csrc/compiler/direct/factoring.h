// Moves weight toward the root of a tree (Huang, Acero and Hon, 13.1.3).
#pragma once

#include <algorithm>
#include <cmath>

#include "formats/fst/fst.h"

namespace lvwfst {

enum Semiring { kNoFactoring, kByMaximum, kBySum };

struct Factoring {
  Semiring semiring;
  float grid;  // Weights stay multiples of this, so equal subtrees stay equal to the last bit.
};

// Takes the arcs' common weight off each, and returns it.
inline float factor_out(Arc* begin, Arc* end, Factoring factoring) {
  if (factoring.semiring == kNoFactoring) return 0;
  float common = INFINITY;
  for (Arc* arc = begin; arc != end; ++arc) common = std::min(common, arc->weight);
  if (factoring.semiring == kBySum && end - begin > 1) {
    float mass = 0;
    for (Arc* arc = begin; arc != end; ++arc) mass += std::exp(common - arc->weight);
    common -= std::round(std::log(mass) / factoring.grid) * factoring.grid;
  }
  for (Arc* arc = begin; arc != end; ++arc) arc->weight -= common;
  return common;
}

}  // namespace lvwfst
