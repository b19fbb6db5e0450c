// Reads the tokens of a model that writes text against a folded graph, whose units are the bytes of spoken words.
//
//   tokens    ▁A    ▁  1  2  -  oun  ce    ▁lat  te  .
//   chunks    A     12-ounce               latte.
//   read as   a     twelve ounce           latte          or 12-ounce, or one two ounce, where the graph has those
//
// A chunk is the text between two spaces. How it is read is known only at its end, so a `Text` keeps the paths from
// before its last chunk, and has that chunk's cost as a look-ahead. It serves one thread.
#pragma once

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <vector>

#include "search/graph/token_steps.h"

namespace lvwfst {

// Thrown where a call into Python has failed, and has left its own error set.
struct CallFailed : std::runtime_error {
  CallFailed() : std::runtime_error("a call into Python failed") {}
};

// lvwfst/text/folding.py describes these.
struct Readings {
  std::vector<std::string> whole, begun, guesses;
  bool is_closed = false, has_guesses = false;
};

struct Folding {
  void* owner;
  // They return -1 if they fail.
  int (*read)(void* owner, const std::string& chunk, Readings& readings);
  int (*guess)(void* owner, const std::string& chunk, Readings& readings);
};

struct WrittenToken {
  std::string body;  // Its text, less the spaces around it
  bool space_before, space_after;
  bool is_mark;  // Punctuation, or a special token: it has nothing that the graph could ask for.

  bool has_letters() const { return !is_mark && !body.empty(); }
};

struct TimedToken {
  int32_t number, frame;
};

// The least costs among some paths
struct Costs {
  float plain = INFINITY;    // Of those that bet on no hotword. Only this may set a beam.
  float hopeful = INFINITY;  // Of all, with what hotwords have lent them

  void include(Costs other) {
    plain = std::min(plain, other.plain);
    hopeful = std::min(hopeful, other.hopeful);
  }
};

// The paths after some letters. It remembers where further letters have led, as many tokens begin alike.
struct Walk {
  explicit Walk(Paths reached) : paths(std::move(reached)) {
    for (const Path& path : paths)
      costs.include({path.place.aside > kLastPlainAside ? INFINITY : path.cost, path.cost});
  }

  Paths paths;
  Costs costs;
  std::vector<std::pair<char, std::unique_ptr<Walk>>> next;
};

// Where a string of tokens leads. Copies share their paths.
struct Text {
  std::shared_ptr<Walk> before;  // The paths before the chunk
  double offset = 0;             // Has been taken off their costs, to keep those small enough for floats
  std::string chunk;
  Costs ahead;             // Of those paths with the chunk, as far as it is known
  bool has_space = false;  // Whether the last token had one after it
  bool is_closed = false;  // Whether the next token starts a chunk, with or without a space
  // Under an LM over tokens: its context, and the part of the offset that it has charged for this chunk
  int32_t token_context = 0;
  float token_cost = 0;

  bool is_possible() const { return ahead.hopeful < INFINITY; }
  double plain() const { return offset + ahead.plain; }
  double hopeful() const { return offset + ahead.hopeful; }
};

// Adds the word penalties. A driver that wants the words derives its notes from these.
struct Penalties : NoNotes {
  void note(const Path&, const Arc&, const Crossing& crossing, float, Path& to) {
    to.cost += label_costs[crossing.word];
  }
  // Before the paths walk a reading, and before each of its letters, with the share of it that then is read
  void start_chunk(Paths&) {}
  void start_letter(float, float) {}

  const float* label_costs = nullptr;  // By output label
};

class TextReader {
 public:
  TextReader(SearchGraph& graph, std::vector<WrittenToken> tokens, Folding folding)
      : graph(graph), tokens(std::move(tokens)), folding_(folding) {}

  template <class Notes>
  Text start(Notes& notes) {
    graph.hears_edge = true;
    return text_of(start_paths(graph, notes), 0, token_lm.start());
  }

  // Whether the chunk must be ended before this token is added
  bool ends_chunk(const Text& text, int32_t token) const { return text.is_closed || tokens[token].space_before; }

  // With one more token in its chunk. The result may be impossible.
  Text with_token(const Text& text, int32_t token) {
    Text longer = with_bytes(text, tokens[token].body, tokens[token].space_after);
    if (token_lm.empty()) return longer;
    const WordStep step = token_lm.cross(text.token_context, label_of_token(token));
    longer.token_context = step.context;
    longer.token_cost += step.cost;
    longer.offset += step.cost;
    return longer;
  }

  Text with_bytes(const Text& text, const std::string& bytes, bool space_after = false) {
    Text longer = text;
    longer.chunk += bytes;
    longer.has_space = space_after;
    look_ahead(longer);
    return longer;
  }

  // Whether the graph has the chunk with this token, letter for letter. It spares most unlikely tokens their readings.
  bool has_literally(const Text& text, int32_t token) {
    std::string letters = text.chunk + tokens[token].body;
    for (char& letter : letters) letter += 'A' <= letter && letter <= 'Z' ? 'a' - 'A' : 0;
    return !walk(*text.before, letters).paths.empty();
  }

  // The paths after the chunk, under all its readings, as a text with no chunk. The result may be impossible.
  // `hears_edge` tells whether the model allows the edge of a word here, which a hotword needs.
  template <class Notes>
  Text ended(const Text& text, bool adds_space, bool hears_edge, Notes& notes) {
    Paths before = text.before->paths;
    notes.start_chunk(before);
    // Where two readings meet, the likelier stays. They are no rivals in a lattice, as their text is the same.
    PathSet reached(graph, penalties);
    const bool has_space = adds_space || text.has_space;
    for (const std::string& reading : readings_of(text.chunk).whole) {
      // Most readings fail, and this finds that out without notes.
      if (walk(*text.before, reading).paths.empty()) continue;
      Paths paths = before;
      for (size_t at = 0; at < reading.size(); ++at) {
        notes.start_letter(float(at) / reading.size(), float(at + 1) / reading.size());
        paths = paths_after(graph, paths, uint8_t(reading[at]), notes);
      }
      graph.hears_edge = hears_edge;
      if (has_space) paths = paths_after(graph, paths, ' ', notes);
      graph.hears_edge = true;
      for (const Path& path : paths) reached.add(path);
    }
    Paths paths = reached.take();
    // Inside a word, the costly path that spells it may yet be the only one left.
    if (has_space) prune(paths);
    return text_of(std::move(paths), text.offset, text.token_context);
  }

  // Of the best path, if the text ends here. It is infinite if none may.
  double final_cost(const Text& text) {
    float best = INFINITY;
    for (const std::string& reading : readings_of(text.chunk).whole)
      best = std::min(best, best_final_cost(graph, walk(*text.before, reading).paths));
    return text.offset + best + final_token_cost(text);
  }

  float final_token_cost(const Text& text) { return token_lm.final_cost(text.token_context); }

  // Now and then lets the LMs forget the contexts that no text has. for_each_text(visit) must visit all that live.
  template <class ForEachText>
  void collect(ForEachText for_each_text) {
    token_lm.collect([&](auto keep) { for_each_text([&](const Text& text) { keep(text.token_context); }); });
    graph.scorers.collect([&](auto keep) {
      for_each_text([&](const Text& text) {
        text.before->next.clear();
        for (const Path& path : text.before->paths) keep(path.place.context);
      });
    });
  }

  // Gives a text other paths before its chunk.
  void replace_paths(Text& text, Paths paths) {
    text.before = std::make_shared<Walk>(std::move(paths));
    look_ahead(text);
  }

  // Valid until the next call
  Readings& readings_of(const std::string& chunk) {
    if (auto found = readings_.find(chunk); found != readings_.end()) return found->second;
    if (readings_.size() >= kMostRemembered) readings_.clear();
    Readings readings;
    if (folding_.read(folding_.owner, chunk, readings) < 0) throw CallFailed();
    return readings_[chunk] = std::move(readings);
  }

  Walk& walk(Walk& from, const std::string& letters) {
    Walk* reached = &from;
    for (size_t at = 0; at < letters.size() && !reached->paths.empty(); ++at) reached = &step(*reached, letters[at]);
    return *reached;
  }

  SearchGraph& graph;
  const std::vector<WrittenToken> tokens;
  const PhraseMatcher* hotwords = nullptr;  // The graph's
  WordScorers token_lm;                     // Empty, or an LM over the model's own tokens, which the graph never sees
  Penalties penalties;
  float path_beam = INFINITY;  // Among the paths of one text, between two words

 private:
  // Text without spaces is cut here, or it would take the square of its length.
  static constexpr size_t kLongestChunk = 256;
  static constexpr size_t kMostRemembered = 1 << 16;

  static Text text_of(Paths paths, double offset, int32_t token_context) {
    float least = paths.empty() ? 0 : INFINITY;
    for (const Path& path : paths) least = std::min(least, path.cost);
    for (Path& path : paths) path.cost -= least;
    Text text = {std::make_shared<Walk>(std::move(paths)), offset + least};
    text.ahead = text.before->costs;
    text.token_context = token_context;
    return text;
  }

  void prune(Paths& paths) const {
    float plain = INFINITY;
    for (const Path& path : paths)
      if (path.place.aside <= kLastPlainAside) plain = std::min(plain, path.cost);
    auto is_beyond = [&](const Path& path) { return path.cost > plain + path_beam; };
    paths.erase(std::remove_if(paths.begin(), paths.end(), is_beyond), paths.end());
  }

  Walk& step(Walk& from, char letter) {
    for (auto& [known, walk] : from.next)
      if (known == letter) return *walk;
    from.next.emplace_back(letter, std::make_unique<Walk>(paths_after(graph, from.paths, uint8_t(letter), penalties)));
    return *from.next.back().second;
  }

  void look_ahead(Text& text) {
    Readings& readings = readings_of(text.chunk);
    text.is_closed = text.has_space || readings.is_closed || text.chunk.size() >= kLongestChunk;
    text.ahead = {};
    for (const std::string& letters : text.is_closed ? readings.whole : readings.begun) {
      Walk& reached = walk(*text.before, letters);
      text.ahead.include((text.has_space ? step(reached, ' ') : reached).costs);
    }
    if (text.is_possible() || text.is_closed) return;
    if (!readings.has_guesses && folding_.guess(folding_.owner, text.chunk, readings) < 0) throw CallFailed();
    readings.has_guesses = true;
    for (const std::string& letters : readings.guesses) text.ahead.include(walk(*text.before, letters).costs);
  }

  const Folding folding_;
  std::unordered_map<std::string, Readings> readings_;  // By chunk
};

}  // namespace lvwfst
