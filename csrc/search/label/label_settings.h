// The figures that the label search runs by. lvwfst/search/label/settings.py describes them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace lvwfst {

struct LabelSettings {
  int32_t blank;
  float acoustic_scale, blank_penalty, silent_nats, empty_nats, stray_nats, invented_nats;
  int32_t leeway;
  float beam, duration_nats, word_bonus, hotword_letters;
  size_t max_active;
  int joined_context;
  bool has_no_costs;
  std::vector<int32_t> clause;
  int32_t first_restart, restart_pause;
};

}  // namespace lvwfst
