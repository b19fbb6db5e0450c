// A beam search over a model's tokens, for transducers and for CTC models that write text.
//
// A step takes the blank or a token, and under TDT a duration. It costs its regret: how many nats less likely it is
// than the best step from the same hypothesis. So the greedy path is free however unsure the model is. By true
// probabilities, the one path of blanks would beat each of the many that spell out unclear speech.
//
// The hypotheses at a frame are extended together, in rounds: a token that takes no time leads into the next round.
#pragma once

#include <deque>
#include <optional>
#include <unordered_set>

#include "search/label/hypotheses.h"
#include "search/label/ranked_tokens.h"

namespace lvwfst {

struct LabelSettings {
  int32_t blank;
  float acoustic_scale, blank_penalty;
  float beam;         // Behind the best hypothesis
  float word_bonus;   // The most that one token can lower a text's cost, but for hotwords
  size_t max_active;  // The most hypotheses in a round
  float tune[8];
};

struct LabelEffort {
  int64_t frames_searched, active_hmms, active_states, word_ends, hmm_entries, peak_hmms;
};

class LabelSearch {
 public:
  LabelSearch(TextReader& reader, LabelSettings settings) : reader(reader), usual_(settings) {}

  // It lasts until the next call.
  void use(const Joiner& joiner) { joiner_ = joiner; }

  void start() {
    settings_ = usual_;
    effort = {};
    frames = 0;
    last_trace = -1;
    traceback.clear();
    bests_.clear();
    best_path_costs_.assign(1, 0);
    best_columns.clear();
    const Heard nothing;
    ChunkNotes notes(reader, traceback, bests_, nothing, 0, 0);
    waiting_.assign(1, {});
    waiting_[0].all.push_back({empty_prefix(joiner_), reader.start(notes)});
    reader.path_beam = settings_.beam;
    greedy_ = waiting_[0].all[0].prefix;
    greedy_frame_ = 0;
    greedy_said_.clear();
  }

  void widen(float beam) {
    reader.path_beam = settings_.beam = std::max(settings_.beam, beam);
    settings_.max_active = std::max(settings_.max_active, kWiderMaxActive * usual_.max_active);
  }

  // Searches the next frame. Returns false if the model's logits for it are unusable.
  bool read(const float* frame, size_t width) {
    if (traceback.wants_collection()) traceback.collect([&](auto visit) { for_each_trace(visit); });
    collect_contexts();
    bests_.note(frames, least_waiting());
    best_path_costs_.push_back(best_path_costs_.back());
    if (is_ctc() && !read_ctc_row(frame)) return false;

    // A transducer's frame of digital silence is all zeros.
    if (!is_ctc() && std::all_of(frame, frame + width, [](float value) { return value == 0; }))
      for (Hypothesis& one : std::exchange(waiting_[0], {}).all) offer(std::move(one), 1);
    if (!is_ctc() && std::all_of(frame, frame + width, [](float value) { return value == 0; })) greedy_frame_ = std::max(greedy_frame_, frames + 1);
    miss_ = 0;
    for (int symbols = 1; !waiting_[0].all.empty() || (!is_ctc() && greedy_frame_ == frames); ++symbols) {
      Hypotheses round = std::exchange(waiting_[0], {});
      best_ = least_waiting();
      is_first_round_ = symbols == 1;
      round.prune(std::min(best_, least_in(round)) + settings_.beam, settings_.max_active);
      if (!extend_all(round.all, frame, symbols >= joiner_.max_symbols)) return false;
    }
    waiting_.pop_front();
    if (waiting_.empty()) waiting_.emplace_back();
    ++frames;
    return true;
  }

  // What all hypotheses have come to share since the last call
  std::vector<Record> settle() {
    return traceback.settle([&](auto visit) { for_each_trace(visit); });
  }

  // Sets `last_trace` to that of the best hypothesis as it stands, and tells whether that is in a pause.
  bool guess() {
    const Hypothesis* best = best_hypothesis();
    if (best) last_trace = best_path(*best).trace;
    return !best || best->just_read == kNoToken;
  }

  // Sets `last_trace` to that of the best sentence, and returns its cost. If there is none, takes the best beginning.
  double finish(bool& is_complete) {
    const double base = bests_.at(frames);
    Path best = {{}, INFINITY, -1};
    for_each_hypothesis([&](const Hypothesis& one) { end_sentences(one, base, best); });
    is_complete = best.cost < INFINITY;
    if (const Hypothesis* partial = is_complete ? nullptr : best_hypothesis()) best = best_path(*partial);
    last_trace = traceback.add_mark(best.trace, 0, kPause, frames, best.cost);
    return offset_at(frames) + best.cost;
  }

  // What the value of a mark at this time lacks. It is also the cost of the hypothesis that was then the best.
  double offset_at(int32_t time) { return bests_.at(time) + best_path_costs_[std::min(time, frames)]; }

  TextReader& reader;
  Traceback traceback;
  LabelEffort effort = {};
  int32_t frames = 0;
  int32_t last_trace = -1;
  std::vector<int32_t> best_columns;  // Under CTC: that of each frame

 private:
  static constexpr size_t kWiderMaxActive = 4;
  static constexpr float kMostBlankRegret = 1e4f;
  // Without pruning the hypotheses multiply with each frame.
  static constexpr size_t kMostHypotheses = 1 << 20;

  // How far a step moves on, and the regret of that
  struct Move {
    int32_t frames;
    float regret;
  };

  // The model's scores after one prefix
  struct Row {
    RankedTokens tokens;
    std::vector<Move> moves;  // Of a token, best first
  };

  bool is_ctc() const { return !joiner_.owner; }
  bool is_pruned() const { return settings_.beam < INFINITY; }
  int32_t num_tokens() const { return int32_t(reader.tokens.size()); }
  double limit() const { return best_ + settings_.beam; }

  template <class Visit>
  void for_each_hypothesis(Visit visit) {
    for (Hypotheses& at_frame : waiting_)
      for (Hypothesis& one : at_frame.all) visit(one);
  }

  // Once for each, though hypotheses share them
  template <class Visit>
  void for_each_walk(Visit visit) {
    std::unordered_set<const Walk*> seen;
    for_each_hypothesis([&](Hypothesis& one) {
      if (seen.insert(one.text.before.get()).second) visit(*one.text.before);
    });
  }

  template <class Visit>
  void for_each_trace(Visit visit) {
    for_each_walk([&](Walk& walk) {
      for (Path& path : walk.paths) visit(path.trace);
    });
  }

  void collect_contexts() {
    reader.graph.scorers.collect([&](auto keep) {
      for_each_walk([&](Walk& walk) {
        walk.next.clear();
        for (const Path& path : walk.paths) keep(path.place.context);
      });
    });
  }

  static double least_in(const Hypotheses& some) {
    double least = INFINITY;
    for (const Hypothesis& one : some.all) least = std::min(least, one.plain());
    return least;
  }

  double least_waiting() const {
    double least = INFINITY;
    for (const Hypotheses& at_frame : waiting_) least = std::min(least, least_in(at_frame));
    return least;
  }

  // Scoring

  // A CTC path costs its regrets and the best path's own cost, which is the same for all.
  bool read_ctc_row(const float* frame) {
    rows_.resize(1);
    if (!rows_[0].tokens.read(frame, num_tokens())) return false;
    rows_[0].moves.assign(1, {1, 0});
    best_path_costs_.back() -= double(settings_.acoustic_scale) * rows_[0].tokens.best;
    best_columns.push_back(rows_[0].tokens.at(0, 0));
    return true;
  }

  bool read_joiner_row(const float* logits, Row& row) const {
    const std::vector<int32_t>& durations = joiner_.durations;
    row.moves.assign(durations.empty(), {0, 0});
    if (!durations.empty()) {
      if (!row.tokens.read(logits + num_tokens(), int32_t(durations.size()))) return false;
      for (int32_t rank = 0, at; (at = row.tokens.at(rank, INFINITY)) >= 0; ++rank)
        row.moves.push_back({durations[at], row.tokens.regret(at) * settings_.tune[4]});
    }
    return row.tokens.read(logits, num_tokens());
  }

  bool extend_all(const std::vector<Hypothesis>& round, const float* frame, bool must_move) {
    if (round.empty() && (is_ctc() || greedy_frame_ != frames)) return true;
    if (round.size() > kMostHypotheses) throw std::bad_alloc();
    effort.frames_searched += 1;
    effort.active_hmms += round.size();
    effort.peak_hmms = std::max<int64_t>(effort.peak_hmms, round.size());
    if (is_ctc()) {
      for (const Hypothesis& one : round) extend(one, rows_[0], must_move);
      return true;
    }

    std::vector<Prefix*> prefixes;
    std::unordered_map<Prefix*, size_t> row_of;
    for (const Hypothesis& one : round)
      if (row_of.emplace(one.prefix.get(), prefixes.size()).second) prefixes.push_back(one.prefix.get());
    const bool has_greedy = greedy_frame_ == frames;
    if (has_greedy && row_of.emplace(greedy_.get(), prefixes.size()).second) prefixes.push_back(greedy_.get());
    effort.active_states += prefixes.size();
    const size_t columns = num_tokens() + joiner_.durations.size();
    const float* logits = batches_.logits(joiner_, frame, prefixes, columns);
    rows_.resize(std::max(rows_.size(), prefixes.size()));
    for (size_t at = 0; at < prefixes.size(); ++at)
      if (!read_joiner_row(logits + at * columns, rows_[at])) return false;
    SharedPrefix keep = greedy_;
    if (has_greedy) {
      Row& row = rows_[row_of[greedy_.get()]];
      const int32_t token = row.tokens.at(0, 0);
      greedy_frame_ += std::max<int32_t>(row.moves[0].frames, must_move || token == settings_.blank);
      if (token != settings_.blank) {
        greedy_ = prefix_after(*greedy_, token);
        greedy_said_.push_back({token, frames});
        if (is_first_round_ && is_sound(token)) {
          miss_ = settings_.acoustic_scale * settings_.tune[3];
          for_each_hypothesis([&](Hypothesis& one) { one.acoustic += miss_of(one); });
          best_ = least_waiting();
        }
      }
    }
    for (const Hypothesis& one : round) extend(one, rows_[row_of[one.prefix.get()]], must_move);
    return true;
  }

  bool is_sound(int32_t token) const { return !reader.tokens[token].is_mark && !reader.tokens[token].body.empty(); }
  float miss_of(const Hypothesis& one) const { return frames - one.last_sound > settings_.tune[5] ? miss_ : 0; }
  float stray(int32_t token, Row& row) {
    float cost = 0;
    if (is_ctc() || !is_sound(token)) return 0;
    if (settings_.tune[7]) {
      float sum = 0;
      for (int32_t rank = 0, t; rank < 50 && (t = row.tokens.at(rank, 5)) >= 0; ++rank) sum += std::exp(-row.tokens.regret(t));
      cost += settings_.tune[7] * std::log(sum);
    }
    for (auto at = greedy_said_.rbegin(); at != greedy_said_.rend() && frames - at->frame <= settings_.tune[5]; ++at)
      if (at->number == token) return cost;
    return cost + settings_.tune[6];
  }
  SharedPrefix greedy_;
  int32_t greedy_frame_ = 0;
  std::vector<Heard::Token> greedy_said_;
  float miss_ = 0;
  bool is_first_round_ = false;

  // Extending

  void extend(const Hypothesis& from, Row& row, bool must_move) {
    take_blank(from, row);
    // The same token in the next frame of CTC is no new one.
    const int32_t held = is_ctc() ? from.just_read : kNoToken;
    if (held != kNoToken) hold_token(from, row);

    const float most_gain =
        settings_.word_bonus + (reader.hotwords ? reader.hotwords->allowance() * settings_.tune[2] : 0);
    const size_t most_tokens =
        is_pruned() ? size_t(settings_.tune[1] * std::min(settings_.max_active, kMostHypotheses)) : SIZE_MAX;
    std::optional<Text> ended[2];  // Without a space, and with one
    for (size_t rank = 0, taken = 0; taken < most_tokens; ++rank) {
      const int32_t token = row.tokens.at(rank, (limit() - from.hopeful() + most_gain) / settings_.acoustic_scale);
      if (token < 0) break;
      const WrittenToken& written = reader.tokens[token];
      // The graph cannot tell marks apart, and one that is free to choose would serve to skip speech or to part words.
      if (token == settings_.blank || token == held || (written.is_mark && rank > 0)) continue;
      const bool ends_chunk = reader.ends_chunk(from.text, token);
      std::optional<Text>& own = ended[written.space_before];
      if (ends_chunk && !own) own = end_chunk(from, written.space_before, hears_edge(row), frames + 1);
      if (ends_chunk && !own->is_possible()) continue;
      const Text text = reader.with_token(ends_chunk ? *own : from.text, token);
      if (!text.is_possible()) continue;
      ++taken;
      take_token(from, token, text, ends_chunk, row, must_move);
    }
  }

  float cost_of(const Row& row, int32_t token, Move move) const {
    return settings_.acoustic_scale * (row.tokens.regret(token) + move.regret);
  }

  bool is_within(double hopeful) const { return hopeful <= limit() && hopeful < INFINITY; }

  void take_blank(const Hypothesis& from, const Row& row) {
    // Some hypothesis must go on, even where the scores allow none.
    const float regret = std::min(row.tokens.regret(settings_.blank), kMostBlankRegret);
    for (Move move : row.moves) {
      const float cost = settings_.acoustic_scale * (regret + move.regret + settings_.blank_penalty) + miss_of(from);
      if (!is_within(from.hopeful() + cost)) break;
      Hypothesis next = from;
      next.acoustic += cost;
      next.just_read = kNoToken;
      offer(std::move(next), std::max(move.frames, 1));
    }
  }

  void hold_token(const Hypothesis& from, const Row& row) {
    const float cost = cost_of(row, from.just_read, row.moves[0]);
    if (!is_within(from.hopeful() + cost)) return;
    Hypothesis next = from;
    next.acoustic += cost;
    note_sound(next, 1);
    offer(std::move(next), 1);
  }

  void take_token(const Hypothesis& from, int32_t token, const Text& text, bool is_new_chunk, Row& row,
                  bool must_move) {
    SharedPrefix prefix;
    const float own = settings_.acoustic_scale * stray(token, row);
    for (Move move : row.moves) {
      const double acoustic = from.acoustic + cost_of(row, token, move) + own + (!is_sound(token) && (move.frames || must_move) ? miss_of(from) : 0);
      if (!is_within(acoustic + text.hopeful())) break;
      if (!prefix) prefix = prefix_after(*from.prefix, token);
      Hypothesis next = {prefix, text, is_new_chunk ? Heard{} : from.heard, acoustic, token, is_sound(token) ? frames : from.last_sound};
      next.heard.tokens.push_back({token, frames});
      if (!next.heard.end) {
        next.heard.start = frames;
        next.heard.cost_before = next.heard.cost_after = from.acoustic;
      }
      note_sound(next, std::max(move.frames, 1));
      offer(std::move(next), std::max(move.frames, int32_t(must_move)));
    }
  }

  void note_sound(Hypothesis& one, int32_t duration) const {
    if (reader.tokens[one.just_read].is_mark) return;
    one.heard.end = frames + duration;
    one.heard.cost_after = one.acoustic;
  }

  // Without pruning, only those with the same future are joined. Otherwise the last few tokens stand for all.
  void offer(Hypothesis next, int32_t moves_on) {
    ++effort.hmm_entries;
    best_ = std::min(best_, next.plain());
    const int context = joiner_.context || !is_pruned() ? joiner_.context : int(settings_.tune[0]);
    uint64_t key = scramble(next.prefix->hash_of_last(context) + std::hash<std::string>()(next.text.chunk));
    key += is_ctc() && next.just_read != kNoToken;
    if (waiting_.size() <= size_t(moves_on)) waiting_.resize(moves_on + 1);
    waiting_[moves_on].add(std::move(next), key, reader, traceback);
  }

  // Whether the model itself might end a word here. A hotword must not buy the edges that it needs.
  bool hears_edge(Row& row) const {
    if (!reader.hotwords) return true;
    for (int32_t rank = 0, token; (token = row.tokens.at(rank, reader.hotwords->units.edge_nats)) >= 0; ++rank)
      if (reader.tokens[token].space_before) return true;
    return false;
  }

  Text end_chunk(const Hypothesis& one, bool adds_space, bool hears_edge, int32_t latest) {
    ++effort.word_ends;
    ChunkNotes notes(reader, traceback, bests_, one.heard, one.text.offset, latest);
    return reader.ended(one.text, adds_space, hears_edge || one.text.has_space, notes);
  }

  // The result

  const Hypothesis* best_hypothesis() {
    const Hypothesis* best = nullptr;
    for_each_hypothesis([&](const Hypothesis& one) {
      if (!best || std::pair(one.plain(), one.hopeful()) < std::pair(best->plain(), best->hopeful())) best = &one;
    });
    return best;
  }

  // With its chunk, if that can end here. The cost is counted from that of the best hypothesis.
  Path best_path(const Hypothesis& one) {
    const Text ended = end_chunk(one, false, true, frames);
    const Text& text = ended.is_possible() ? ended : one.text;
    auto owed = [&](const Path& path) { return std::pair(path.cost + repayment(reader.graph, path), path.cost); };
    const Paths& paths = text.before->paths;
    Path best = *std::min_element(paths.begin(), paths.end(), [&](auto& a, auto& b) { return owed(a) < owed(b); });
    best.cost += float(one.acoustic + text.offset - bests_.at(frames));
    return best;
  }

  // Joins to `best` each path of a hypothesis that may end here. Costs are counted from `base`.
  void end_sentences(const Hypothesis& one, double base, Path& best) {
    const Text text = end_chunk(one, false, true, frames);
    for (const Path& path : text.before->paths) {
      const float repaid = repayment(reader.graph, path);
      const float final = reader.graph.final_cost(path.place);
      const float cost = float(one.acoustic + text.offset - base) + path.cost + repaid + final;
      if (!(cost < best.cost + traceback.lattice_beam)) continue;
      const int32_t trace = traceback.add(traceback.add(path.trace, 0, kBonusRecord, repaid), 0, frames, final);
      traceback.join(best.cost, best.trace, cost, trace);
    }
  }

  const LabelSettings usual_;
  LabelSettings settings_;  // Those of this utterance, which a retry widens
  Joiner joiner_;

  std::deque<Hypotheses> waiting_;  // By how many frames ahead they stand
  double best_ = 0;                 // The least plain cost among them
  BestCosts bests_;
  std::vector<double> best_path_costs_;  // By time. Only under CTC is the greedy path not free.
  Batches batches_;
  std::vector<Row> rows_;
};

}  // namespace lvwfst
