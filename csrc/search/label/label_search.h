// A beam search over a model's tokens, for transducers and for CTC models that write text. docs/transducers.md states
// its score.
//
// A step takes the blank or a token, and under TDT a duration. It costs its regret: how many nats less likely it is
// than the best step from the same hypothesis. So the greedy path is free however unsure the model is. By true
// probabilities, the one path of blanks would beat each of the many that spell out unclear speech.
//
// The hypotheses at a frame are extended together, in rounds: a token that takes no time leads into the next round.
#pragma once

#include <optional>

#include "search/label/agenda.h"
#include "search/label/greedy_path.h"
#include "search/label/restarts.h"

namespace lvwfst {

// Under the names of the frame loop's counts
struct LabelEffort {
  int64_t frames_searched;
  int64_t active_hmms, peak_hmms;  // The hypotheses that were extended
  int64_t active_states;           // Their distinct prefixes, each a row for the joiner
  int64_t word_ends, hmm_entries;  // The chunks that were ended, and the steps that were taken
};

class LabelSearch {
 public:
  LabelSearch(TextReader& reader, LabelSettings settings) : reader_(reader), usual_(settings), greedy_(usual_) {}

  // It lasts until the next call.
  void use(const Joiner& joiner) { joiner_ = joiner; }

  void start() {
    settings_ = usual_;
    // Nothing can then beat the greedy path.
    if (settings_.has_no_costs && !reader_.hotwords) settings_.beam = 0;
    reader_.path_beam = settings_.beam;
    effort = {};
    frames = 0;
    last_trace = -1;
    traceback.clear();
    best_columns.clear();
    doubts.clear();
    bests_.clear();
    greedy_costs_.assign(1, 0);
    greedy_.start(empty_prefix(joiner_));
    restarts_.start(greedy_.prefix, settings_.clause);
    const Heard nothing;
    ChunkNotes notes(reader_, traceback, bests_, nothing, {}, 0);
    waiting_.start({greedy_.prefix, reader_.start(notes)});
  }

  // For the rest of this utterance
  void widen(float beam) {
    reader_.path_beam = settings_.beam = std::max(settings_.beam, beam);
    settings_.max_active = kWiderMaxActive * usual_.max_active;
  }

  // Likewise
  void restart_early() { settings_.first_restart = 0; }

  // Searches the next frame. Returns false if the model's logits for it are unusable.
  bool read(const float* frame, size_t width) {
    collect();
    bests_.note(frames, waiting_.least());
    greedy_costs_.push_back(greedy_costs_.back());
    if (is_ctc() && !read_ctc_frame(frame)) return false;
    if (!is_ctc() && std::all_of(frame, frame + width, [](float value) { return value == 0; })) pass_digital_silence();
    if (has_greedy_step()) restart_if_stuck(frame);

    for (int round = 1; waiting_.has_due() || has_greedy_step(); ++round) {
      Hypotheses due = waiting_.take_due();
      due.prune(std::min(waiting_.least(), due.least()) + settings_.beam, settings_.max_active);
      if (!extend_all(due.all, frame, round >= joiner_.max_symbols)) return false;
    }
    waiting_.next_frame();
    ++effort.frames_searched;
    ++frames;
    return true;
  }

  // What all hypotheses have come to share since the last call
  std::vector<Record> settle() {
    return traceback.settle([&](auto visit) { waiting_.for_each_trace(visit); });
  }

  // Sets `last_trace` to that of the best hypothesis as it stands, and tells whether that is in a pause.
  bool guess() {
    const Hypothesis* best = waiting_.best();
    if (best) last_trace = best_path(*best).trace;
    return !best || best->just_read == kNoToken;
  }

  // Sets `last_trace` to that of the best sentence, and returns its cost. If there is none, takes the best beginning.
  double finish(bool& is_complete) {
    Path best = {{}, INFINITY, -1};
    waiting_.for_each([&](const Hypothesis& one) { end_sentences(one, best); });
    is_complete = best.cost < INFINITY;
    if (const Hypothesis* partial = is_complete ? nullptr : waiting_.best()) best = best_path(*partial);
    last_trace = traceback.add_mark(best.trace, 0, kPause, frames, best.cost);
    return offset_at(frames) + best.cost;
  }

  // What the value of a mark at this time lacks. It is also the cost of the hypothesis that was then the best.
  double offset_at(int32_t time) { return bests_.at(time) + greedy_costs_[std::min(time, frames)]; }

  Traceback traceback;
  LabelEffort effort = {};
  int32_t frames = 0;  // That have been read
  int32_t last_trace = -1;
  std::vector<int32_t> best_columns;  // Under CTC: that of each frame
  // Of a transducer that makes a lattice: by frame, −ln of the probability of the greedy path's tokens with letters
  std::vector<float> doubts;

 private:
  static constexpr int32_t kPausesRemembered = 6;  // So long a likely word of a spare counts.
  static constexpr size_t kWiderMaxActive = 4;
  // For each hypothesis that may be active: how many tokens one may take, and try where the graph bars most
  static constexpr size_t kTakenPerActive = 2, kTriedPerActive = 32;
  static constexpr float kMostBlankRegret = 1e4f;
  // Without pruning the hypotheses multiply with each frame.
  static constexpr size_t kMostHypotheses = 1 << 18;

  bool is_ctc() const { return !joiner_.owner; }
  bool has_greedy_step() const { return !is_ctc() && greedy_.frame == frames; }
  int32_t num_tokens() const { return int32_t(reader_.tokens.size()); }

  // Forgets what only dead hypotheses needed.
  void collect() {
    if (traceback.wants_collection()) traceback.collect([&](auto visit) { waiting_.for_each_trace(visit); });
    reader_.collect([&](auto visit) { waiting_.for_each([&](Hypothesis& one) { visit(one.text); }); });
  }

  // A frame

  // A CTC path costs its regrets and the greedy path's own cost, which is the same for all.
  bool read_ctc_frame(const float* frame) {
    scores_.resize(1);
    if (!scores_[0].read(frame, num_tokens(), {})) return false;
    greedy_costs_.back() -= double(settings_.acoustic_scale) * scores_[0].tokens.best;
    best_columns.push_back(scores_[0].tokens.at(0, 0));
    return true;
  }

  void pass_digital_silence() {
    greedy_.frame = std::max(greedy_.frame, frames + 1);
    for (Hypothesis& one : waiting_.take_due().all) {
      one.just_read = kNoToken;
      offer(std::move(one), 1);
    }
  }

  // The hypotheses that have been as silent as the greedy path start again with it.
  void restart_if_stuck(const float* frame) {
    if (settings_.clause.empty() || frames < settings_.first_restart) return;
    if (frames - greedy_.pause_start < settings_.restart_pause) return;
    const int32_t since = std::max(greedy_.pause_start, frames - kPausesRemembered * settings_.restart_pause);
    const SharedPrefix spare =
        restarts_.instead_of(*greedy_.prefix, joiner_, frame, reader_, settings_.blank, frames, since);
    if (!spare) return;
    greedy_.prefix = spare;
    waiting_.for_each([&](Hypothesis& one) {
      if (one.last_letters < frames - settings_.restart_pause) one.prefix = spare;
    });
  }

  bool extend_all(const std::vector<Hypothesis>& due, const float* frame, bool must_move) {
    if (due.empty() && !has_greedy_step()) return true;
    effort.active_hmms += due.size();
    effort.peak_hmms = std::max<int64_t>(effort.peak_hmms, due.size());
    std::vector<size_t> rows(due.size());  // Of each in `scores_`
    if (!is_ctc()) {
      batch_.clear();
      if (has_greedy_step()) batch_.add(greedy_.prefix.get());
      for (size_t at = 0; at < due.size(); ++at) rows[at] = batch_.add(due[at].prefix.get());
      if (!score_batch(frame)) return false;
      if (has_greedy_step()) step_greedily(scores_[0], must_move);
    }
    best_ = waiting_.least();
    for (size_t at = 0; at < due.size(); ++at) extend(due[at], scores_[rows[at]], must_move);
    return true;
  }

  bool score_batch(const float* frame) {
    effort.active_states += batch_.size();
    const size_t columns = num_tokens() + joiner_.durations.size();
    const float* logits = batch_.logits(joiner_, frame, columns);
    scores_.resize(std::max(scores_.size(), batch_.size()));
    for (size_t at = 0; at < batch_.size(); ++at)
      if (!scores_[at].read(logits + at * columns, num_tokens(), joiner_.durations)) return false;
    return true;
  }

  void step_greedily(StepScores& scores, bool must_move) {
    const bool has_spoken = greedy_.speaks_at(frames);
    if (!greedy_.step(scores, reader_.tokens, must_move)) return;
    if (traceback.lattice_beam > 0) {
      doubts.resize(frames + 1);
      doubts[frames] += doubt_of_best(scores.tokens, reader_.tokens);
    }
    // These have left this frame, or stepped over it. The others pay as they leave.
    if (!has_spoken) waiting_.for_each([&](Hypothesis& one) { one.acoustic += cost_of_silence(one); });
  }

  float cost_of_silence(const Hypothesis& one) const {
    return settings_.acoustic_scale * greedy_.nats_for_silence(frames, one.last_letters);
  }

  float cost_of_letters(int32_t token) const {
    return is_ctc() ? 0 : settings_.acoustic_scale * greedy_.nats_for_letters(frames, token);
  }

  // A step

  void extend(const Hypothesis& from, StepScores& scores, bool must_move) {
    take_blank(from, scores);
    // The same token in the next frame of CTC is no new one.
    const int32_t held = is_ctc() ? from.just_read : kNoToken;
    if (held != kNoToken) hold_token(from, scores);

    const float hotword_gain = reader_.hotwords ? reader_.hotwords->allowance() * settings_.hotword_letters : 0;
    const double least_cost = from.hopeful() - settings_.word_bonus - hotword_gain;
    const size_t most = settings_.max_active;
    std::optional<Text> ended[2];  // Without a space, and with one
    for (size_t rank = 0, taken = 0; taken < kTakenPerActive * most && rank < kTriedPerActive * most; ++rank) {
      const int32_t token = scores.tokens.at(rank, (best_ + settings_.beam - least_cost) / settings_.acoustic_scale);
      if (token < 0) break;
      const WrittenToken& written = reader_.tokens[token];
      // The graph cannot tell marks apart, and one that is free to choose would serve to skip speech or to part words.
      if (token == settings_.blank || token == held || (written.is_mark && rank > 0)) continue;
      const bool ends_chunk = reader_.ends_chunk(from.text, token);
      std::optional<Text>& own = ended[written.space_before];
      if (ends_chunk && !own) own = end_chunk(from, written.space_before, hears_edge(scores), frames + 1);
      if (ends_chunk && !own->is_possible()) continue;
      const Text& before = ends_chunk ? *own : from.text;
      if (rank >= kTakenPerActive * most && !reader_.has_literally(before, token)) continue;
      const Text text = reader_.with_token(before, token);
      if (!text.is_possible()) continue;
      ++taken;
      take_token(from, token, text, ends_chunk, scores, must_move);
    }
  }

  // Each further duration costs a call of the joiner, and seldom changes a word. So they have a narrower beam.
  bool is_within_beam(double cost, Move move) const {
    return move.regret <= settings_.duration_nats && cost <= best_ + settings_.beam && cost < INFINITY;
  }

  void take_blank(const Hypothesis& from, const StepScores& scores) {
    // Some hypothesis must go on, even where the scores allow none.
    const float nats = std::min(scores.tokens.regret(settings_.blank), kMostBlankRegret) + settings_.blank_penalty;
    for (Move move : scores.moves) {
      const float cost = settings_.acoustic_scale * (nats + move.regret) + cost_of_silence(from);
      if (!is_within_beam(from.hopeful() + cost, move)) break;
      Hypothesis next = from;
      next.acoustic += cost;
      next.just_read = kNoToken;
      offer(std::move(next), std::max(move.frames, 1));
    }
  }

  void hold_token(const Hypothesis& from, const StepScores& scores) {
    const float cost = settings_.acoustic_scale * scores.tokens.regret(from.just_read);
    if (!is_within_beam(from.hopeful() + cost, scores.moves[0])) return;
    Hypothesis next = from;
    next.acoustic += cost;
    if (!reader_.tokens[from.just_read].is_mark) next.heard.lengthen(frames + 1, next.acoustic);
    offer(std::move(next), 1);
  }

  // `text` has the token.
  void take_token(const Hypothesis& from, int32_t token, const Text& text, bool starts_chunk, const StepScores& scores,
                  bool must_move) {
    const WrittenToken& written = reader_.tokens[token];
    for (Move move : scores.moves) {
      const int32_t moves_on = std::max(move.frames, int32_t(must_move));
      const float apart = written.has_letters() ? cost_of_letters(token) : moves_on ? cost_of_silence(from) : 0;
      const double acoustic =
          from.acoustic + settings_.acoustic_scale * (scores.tokens.regret(token) + move.regret) + apart;
      if (!is_within_beam(acoustic + text.hopeful(), move)) continue;
      Hypothesis next = {prefix_after(*from.prefix, token), text, starts_chunk ? Heard{} : from.heard, acoustic, token};
      next.last_letters = written.has_letters() ? frames : from.last_letters;
      next.heard.add({token, frames}, from.acoustic);
      if (!written.is_mark) next.heard.lengthen(frames + std::max(move.frames, 1), acoustic);
      offer(std::move(next), moves_on);
    }
  }

  void offer(Hypothesis next, int32_t moves_on) {
    ++effort.hmm_entries;
    best_ = std::min(best_, next.plain());
    Hypotheses& at_frame = waiting_.ahead(moves_on);
    if (at_frame.all.size() > kMostHypotheses) throw std::bad_alloc();
    const uint64_t future = future_of(next);
    at_frame.add(std::move(next), future, reader_, traceback);
  }

  // A hash of all that the later costs of a hypothesis depend on, but for its paths in the graph
  uint64_t future_of(const Hypothesis& one) const {
    const uint64_t tokens = one.prefix->hash_of_last(joiner_.context ? joiner_.context : settings_.joined_context);
    const uint64_t chunk = std::hash<std::string>()(one.text.chunk);
    const bool is_stale = kLongAgo < one.last_letters && one.last_letters < frames - settings_.leeway;
    const int32_t recent_letters = is_stale ? -1 : one.last_letters;
    const int32_t last_step = is_ctc() ? one.just_read : recent_letters;
    return scramble(tokens + chunk) + pair_key(last_step, one.text.token_context);
  }

  // Whether the model itself might end a word here. A hotword must not buy the edges that it needs.
  bool hears_edge(StepScores& scores) const {
    if (!reader_.hotwords) return true;
    for (int32_t rank = 0, token; (token = scores.tokens.at(rank, reader_.hotwords->units.edge_nats)) >= 0; ++rank)
      if (reader_.tokens[token].space_before) return true;
    return false;
  }

  Text end_chunk(const Hypothesis& one, bool adds_space, bool hears_edge, int32_t latest) {
    ++effort.word_ends;
    ChunkNotes notes(reader_, traceback, bests_, one.heard, one.text, latest);
    return reader_.ended(one.text, adds_space, hears_edge || one.text.has_space, notes);
  }

  // The result. Its paths' costs are counted from the best hypothesis's.

  // With its chunk, if a word can end here
  Path best_path(const Hypothesis& one) {
    const Text ended = end_chunk(one, true, true, frames);
    const Text& text = ended.is_possible() ? ended : one.text;
    auto owed = [&](const Path& path) { return std::pair(path.cost + repayment(reader_.graph, path), path.cost); };
    const Paths& paths = text.before->paths;
    Path best = *std::min_element(paths.begin(), paths.end(), [&](auto& a, auto& b) { return owed(a) < owed(b); });
    best.cost += float(one.acoustic + text.offset - bests_.at(frames));
    return best;
  }

  // Joins to `best` each path of a hypothesis that may end here.
  void end_sentences(const Hypothesis& one, Path& best) {
    const Text text = end_chunk(one, false, true, frames);
    for (const Path& path : text.before->paths) {
      const float repaid = repayment(reader_.graph, path);
      const float final = reader_.graph.final_cost(path.place) + reader_.final_token_cost(text);
      const float cost = float(one.acoustic + text.offset - bests_.at(frames)) + path.cost + repaid + final;
      if (!(cost < best.cost + traceback.lattice_beam)) continue;
      const int32_t trace = traceback.add(traceback.add(path.trace, 0, kBonusRecord, repaid), 0, frames, final);
      traceback.join(best.cost, best.trace, cost, trace);
    }
  }

  TextReader& reader_;
  const LabelSettings usual_;
  LabelSettings settings_;  // Those of this utterance, which a retry widens
  Joiner joiner_;

  Agenda waiting_;
  double best_ = 0;  // The least plain cost among them
  BestCosts bests_;
  GreedyPath greedy_;
  Restarts restarts_;
  std::vector<double> greedy_costs_;  // By time. Only under CTC is that path not free.
  Batch batch_;
  std::vector<StepScores> scores_;  // By row of the batch
};

}  // namespace lvwfst
