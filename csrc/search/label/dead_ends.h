// Tells which texts lead nowhere in a graph that bars some. A greedy search cannot take a token back.
//
// The reader is hopeful about a chunk that is only begun. It passes over the first bytes of a character, and lets 1
// pass wherever a number that starts so might. Nor does the graph know that a slot ahead has no values.
#pragma once

#include <cctype>
#include <string_view>
#include <unordered_set>

#include "search/label/text_reader.h"

namespace lvwfst {

// What follows the whole characters of UTF-8 that some bytes start with
inline std::string_view broken_end(std::string_view bytes) {
  auto goes_on = [](uint8_t byte) { return byte >> 6 == 2; };
  while (!bytes.empty()) {
    const uint8_t first = bytes[0];
    const size_t size = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : first >= 0xC0 ? 2 : 1;
    if (goes_on(first) || size > bytes.size() || !std::all_of(bytes.data() + 1, bytes.data() + size, goes_on)) break;
    bytes.remove_prefix(size);
  }
  return bytes;
}

template <class Test>
std::string last_run(const std::string& bytes, Test belongs) {
  return {std::find_if_not(bytes.rbegin(), bytes.rend(), belongs).base(), bytes.end()};
}

// The letters with which a word begins if a chunk is its start, with the marks or the part of a character at its end
inline std::string literal_start(TextReader& reader, const std::string& chunk) {
  const std::string broken(broken_end(chunk));
  const std::string whole = chunk.substr(0, chunk.size() - broken.size());
  const std::string marks = last_run(whole, [](uint8_t byte) { return byte < 0x80 && !std::isalnum(byte); });
  const std::string& letters = reader.readings_of(whole).whole[0];
  return letters.empty() ? broken : letters + marks + broken;
}

class DeadEnds {
 public:
  DeadEnds(TextReader& reader, bool has_slots) : reader_(reader), has_slots_(has_slots) {}

  // Whether a possible text can become a sentence, with no punctuation inside a word that the graph's word lacks
  bool leads_on(const Text& text, int most_added = kMostAdded) {
    const std::string& chunk = text.chunk;
    // Under the literal reading, the graph's own next letters will do.
    if (!text.has_space && leads_on_after(text, literal_start(reader_, chunk))) return true;
    if (!broken_end(chunk).empty()) return false;

    // The other readings may pass over signs of any script. Only a number has a use for those.
    std::vector<std::string> readings = reader_.readings_of(chunk).whole;
    const bool is_number = chunk.find_first_of(kDigits) != chunk.npos;
    if (!is_number && std::any_of(chunk.begin(), chunk.end(), [](uint8_t byte) { return byte >= 0x80; }))
      readings.resize(1);
    const std::string edge = text.is_closed && !text.has_space ? "" : " ";
    std::string last_word = ' ' + last_run(chunk, [](uint8_t byte) { return byte < 0x80 && std::isalpha(byte); });
    for (char& letter : last_word) letter = std::tolower(letter);
    for (const std::string& reading : readings) {
      if (leads_on_after(text, reading + edge)) return true;
      // As in double-sh
      const bool goes_on = !text.is_closed && chunk.size() <= kLongestJoined && reading.size() > last_word.size() &&
                           std::equal(last_word.rbegin(), last_word.rend(), reading.rbegin());
      if (goes_on && ends_in_plain_letters(text, reading)) return true;
    }

    if (!is_number || text.is_closed || !most_added) return false;
    return std::any_of(kNumberEndings.begin(), kNumberEndings.end(), [&](char ending) {
      const Text longer = reader_.with_bytes(text, {ending});
      return longer.is_possible() && leads_on(longer, most_added - 1);
    });
  }

 private:
  static constexpr std::string_view kNumberEndings = "0123456789stnrdh";
  static constexpr std::string_view kDigits = kNumberEndings.substr(0, 10);
  static constexpr int kMostAdded = 3;
  static constexpr size_t kLongestJoined = 24;  // Long chunks have only their literal reading.

  bool leads_on_after(const Text& text, const std::string& letters) {
    const Paths& paths = reader_.walk(*text.before, letters).paths;
    auto leads_to_end = [&](const Path& path) { return !has_slots_ || reaches_final(path.place); };
    return std::any_of(paths.begin(), paths.end(), leads_to_end);
  }

  // Whether the letters a to z can complete a word
  bool ends_in_plain_letters(const Text& text, const std::string& letters, size_t most_added = kLongestJoined) {
    if (!leads_on_after(text, letters)) return false;
    if (leads_on_after(text, letters + ' ')) return true;
    for (char next = 'a'; most_added && next <= 'z'; ++next)
      if (ends_in_plain_letters(text, letters + next, most_added - 1)) return true;
    return false;
  }

  bool reaches_final(Place place) {
    const auto [known, is_new] = reaches_final_.try_emplace(place.state, false);
    if (!is_new) return known->second;
    std::unordered_set<int32_t> seen = {place.state};
    for (std::vector<int32_t> waiting = {place.state}; !waiting.empty();) {
      place.state = waiting.back();
      waiting.pop_back();
      if (reader_.graph.final_cost(place) < INFINITY) return known->second = true;
      const StateArcs arcs = reader_.graph.arcs_of(place.state);
      auto follow = [&](const Arc& arc) {
        if (uint32_t(arc.next) >= reader_.graph.num_states) report_damage("an arc has a state outside its table");
        if (seen.insert(arc.next).second) waiting.push_back(arc.next);
      };
      std::for_each(arcs.epsilons, arcs.epsilons_end, follow);
      std::for_each(arcs.emitting, arcs.emitting_end, follow);
    }
    return false;
  }

  TextReader& reader_;
  const bool has_slots_;
  std::unordered_map<int32_t, bool> reaches_final_;  // By state
};

}  // namespace lvwfst
