// Adds a folded graph's costs to the scores of a generative model's next token, for a search that is not ours.
//
// That search may be greedy, and so can take nothing back. Tokens are of three kinds:
//
//   inner    goes on with the word under way
//   word     starts a word
//   pause    punctuation, a timestamp, another special token, or the end of the text
//
// A token loses what it adds to the cost of the text, and gains what hotwords lend it. Four rules make that safe:
//
//   - An LM only chooses among the tokens that the model finds likely, and the one that it chooses keeps its score.
//   - Whether a word or a pause comes next is left to the model, or saying nothing would be cheap.
//   - A hotword's first token gains little, as most words start like some hotword. Its later ones gain much.
//   - No score rises above the best that the row had, as a beam search needs log probabilities.
//
// docs/whisper.md has the figures behind the constants, which are in the model's nats. It serves one thread.
#pragma once

#include <map>

#include "search/label/dead_ends.h"
#include "search/label/ranked_tokens.h"

namespace lvwfst {

struct NextTokenSettings {
  int32_t prompt_end;  // The text starts after the last of these tokens. It is -1 if prompts hold no text.
  int32_t text_end;
  int32_t no_timestamps;  // The token that turns them off, or -1
  float acoustic_scale;
  bool is_closed;  // Whether there is text that the graph bars
  bool has_lm, has_slots;
};

class NextTokens {
 public:
  // `is_pause` is by token. `specials` are the tokens without text that pass, such as timestamps.
  NextTokens(TextReader& reader, std::vector<uint8_t> is_pause, std::vector<int32_t> specials,
             NextTokenSettings settings)
      : reader_(reader),
        is_pause_(std::move(is_pause)),
        specials_(std::move(specials)),
        settings_(settings),
        dead_ends_(reader, settings.has_slots) {
    for (size_t token = 0; token < num_tokens(); ++token) {
      const WrittenToken& written = reader.tokens[token];
      if (!written.space_before && written.body.size() == 1 && std::islower(uint8_t(written.body[0])))
        letters_.push_back(token);
    }
  }

  size_t num_tokens() const { return reader_.tokens.size(); }

  // `tokens` is [rows, length]. `scores` is [rows, num_tokens()], and is changed in place.
  void rescore(const int64_t* tokens, size_t rows, size_t length, float* scores) {
    reader_.collect([&](auto visit) {
      for (const auto& [written, prefix] : last_prefixes_)
        if (prefix.text.is_possible()) visit(prefix.text);
    });
    Prefixes reached;
    for (size_t row = 0; row < rows; ++row) {
      const std::vector<int32_t> written = after_prompt(tokens + row * length, length);
      // A row that is finished waits for the others of its batch. Some models also start with that token.
      if (!written.empty() && std::count(written.begin() + 1, written.end(), settings_.text_end)) continue;
      auto found = reached.find(written);
      if (found == reached.end()) found = reached.emplace(written, prefix_of(written)).first;
      if (settings_.is_closed && !settings_.has_lm) keep_to_one_pass(written, scores + row * num_tokens());
      rescore_row(found->second, scores + row * num_tokens());
    }
    last_prefixes_ = std::move(reached);
  }

 private:
  // The likeliest tokens are tried: at most so many, and down to so far below the best that is allowed.
  static constexpr size_t kMostTried = 128;
  static constexpr float kBeam = 10;
  // The most by which the language may overrule the model
  static constexpr float kReach = 4;
  // In an LM's own nats. A token counts by what it costs beyond the usual for its bytes, or short ones would win. An
  // unexpected token costs little more, as the LM knows nothing of it. The misfit adds up what is beyond the usual.
  static constexpr float kUsualByteCost = 2, kMostSurprise = 2;
  static constexpr float kFirstMisfit = 3, kMisfitOfNoReach = 5, kMostMisfit = 20;
  // The most that a pause is lowered for the sake of a word. With more, a grammar's optional words would be forced.
  static constexpr float kMostForWord = 4;
  // A hotword's loan is a multiple of its credit in the graph. Its first token gets none for the first few letters.
  static constexpr float kLoanFactor = 2.5f, kFirstDoubt = 3;
  static constexpr float kMostFirstGain = 2.5f, kMostInnerGain = 8;
  // A model that has said all it has heard may write punctuation for ever, if the graph wants more.
  static constexpr int kMostPauses = 5;
  // For what must be the last resort, as a timestamp inside a word is: the model's rules may allow nothing else.
  static constexpr float kLastResort = 30;

  enum Kind { kInner, kWord, kPause };

  // Where the tokens of a row have led
  struct Prefix {
    Text text;
    double paid = 0;       // The cost that they have been charged, in the graph's units
    float loan = 0;        // What they have gained on hotwords, and must pay back
    float misfit = 0;      // How much the latest words have cost beyond those that an LM expects
    int pauses = 0;        // How many of the last tokens are such
    bool in_word = false;  // Whether the last token with text was no pause
  };

  // By their tokens. Beams change places at each step, so a row's number says nothing.
  using Prefixes = std::map<std::vector<int32_t>, Prefix>;

  // A prefix with its word ended
  struct Edge {
    Text text;
    double earned = 0;  // For a hotword that ends here. The text's plain cost has it only from the next letter on.
  };

  struct Charge {
    int32_t token;
    Kind kind;
    float score;            // The model's
    float cost = INFINITY;  // In the language
    float gain = 0;         // From hotwords
  };

  // Following a row

  std::vector<int32_t> after_prompt(const int64_t* row, size_t length) const {
    size_t start = length;
    while (start && row[start - 1] != settings_.prompt_end) --start;
    auto is_unknown = [&](int64_t token) { return uint64_t(token) >= num_tokens(); };
    if (std::any_of(row + start, row + length, is_unknown)) throw std::invalid_argument("a token is not the model's");
    return {row + start, row + length};
  }

  Prefix prefix_of(const std::vector<int32_t>& written) {
    if (!written.empty())
      if (auto last = last_prefixes_.find({written.begin(), written.end() - 1}); last != last_prefixes_.end())
        return after(last->second, edge_of(last->second), written.back());
    Prefix prefix = {reader_.start(reader_.penalties)};
    prefix.paid = cost_of(prefix.text);
    prefix.misfit = kFirstMisfit;
    for (int32_t token : written) prefix = after(prefix, edge_of(prefix), token);
    return prefix;
  }

  bool may_end(const Text& text) const {
    return text.is_possible() && (!settings_.is_closed || broken_end(text.chunk).empty());
  }

  Edge edge_of(const Prefix& prefix, bool hears_edge = true) {
    if (!may_end(prefix.text)) return {};
    Edge edge = {reader_.ended(prefix.text, true, hears_edge, reader_.penalties)};
    for (const Path& path : edge.text.before->paths)
      edge.earned =
          std::max(edge.earned, cost_of(edge.text) - edge.text.offset - path.cost - repayment(reader_.graph, path));
    return edge;
  }

  // The text to which a token without a space is added
  Text unspaced(const Text& text) {
    return !text.is_closed ? text : may_end(text) ? reader_.ended(text, false, true, reader_.penalties) : Text{};
  }

  Prefix after(const Prefix& prefix, const Edge& edge, int32_t token) {
    if (!prefix.text.is_possible()) return {};
    const int pauses = is_pause_[token] ? prefix.pauses + 1 : 0;
    if (!has_text(token)) {
      // A special token pays for the end of a word that may end, but leaves it open.
      if (!edge.text.is_possible())
        return {prefix.text, prefix.paid, prefix.loan, prefix.misfit, pauses, prefix.in_word};
      return {prefix.text, cost_of(edge.text), credit_of(edge.text), prefix.misfit, pauses, prefix.in_word};
    }
    const WrittenToken& written = reader_.tokens[token];
    const Text before = written.space_before ? edge.text : unspaced(prefix.text);
    const Text text = before.is_possible() ? reader_.with_token(before, token) : before;
    if (!text.is_possible()) return {};
    const double cost = cost_of(text);
    const float misfit = std::clamp<float>(prefix.misfit + cost - prefix.paid - usual_cost(token), 0, kMostMisfit);
    return {text, cost, loan_of(text, kind_of(prefix, token), prefix, edge), misfit, pauses, !pauses};
  }

  float usual_cost(int32_t token) const {
    return kUsualByteCost * (reader_.tokens[token].space_before + reader_.tokens[token].body.size());
  }

  bool has_text(int32_t token) const {
    return reader_.tokens[token].space_before || !reader_.tokens[token].body.empty();
  }

  Kind kind_of(const Prefix& prefix, int32_t token) const {
    return is_pause_[token] ? kPause : prefix.in_word && !reader_.ends_chunk(prefix.text, token) ? kInner : kWord;
  }

  // Without hotwords, unless only they can say it
  static double cost_of(const Text& text) { return text.plain() < INFINITY ? text.plain() : text.hopeful(); }

  float nats(double cost) const { return cost / settings_.acoustic_scale; }

  // What the graph's hotwords have lent a text. Only plain letters may get that by another reading than the literal
  // one, or a token could keep it by saying nothing, as the first byte of a character does.
  float credit_of(const Text& text) {
    if (!reader_.hotwords) return 0;
    auto is_plain = [](uint8_t byte) { return byte < 0x80 && !std::isdigit(byte); };
    const bool has_any_reading = std::all_of(text.chunk.begin(), text.chunk.end(), is_plain);
    const Costs costs =
        has_any_reading ? text.ahead : reader_.walk(*text.before, literal_start(reader_, text.chunk)).costs;
    return costs.plain < INFINITY ? nats(costs.plain - costs.hopeful) : 0;
  }

  // For a text that one token has made of `prefix`. The gain of that token is limited, as a hotword that is one token
  // would outbid the word before it. A weight far above the usual lifts the limit.
  float loan_of(const Text& text, Kind kind, const Prefix& prefix, const Edge& edge) {
    const float at_edge = edge.text.is_possible() ? credit_of(edge.text) : prefix.loan;
    if (kind == kPause) return at_edge;
    const float credit = credit_of(text);
    const float before = kind == kInner ? prefix.loan : at_edge - nats(edge.earned);
    const float most = before + std::max(kind == kInner ? kMostInnerGain : kMostFirstGain, (credit - before) / 2);
    return std::clamp(kLoanFactor * credit - (kind == kInner ? 0 : kFirstDoubt), 0.f, std::max(most, 0.f));
  }

  // Scoring a row

  // After two timestamps in a row, transformers drops any text that no timestamp ends, and decodes its audio again.
  // That would leave a part of a grammar's sentence, and start another.
  void keep_to_one_pass(const std::vector<int32_t>& written, float* scores) const {
    auto is_text = [&](int32_t token) { return has_text(token); };
    const auto first_text = std::find_if(written.begin(), written.end(), is_text);
    if (std::count(written.begin(), first_text, settings_.no_timestamps))
      for (int32_t token : specials_) scores[token] = -INFINITY;
    else if (!std::all_of(first_text, written.end(), is_text) && is_text(written.back()))
      scores[settings_.text_end] = -INFINITY;
  }

  void rescore_row(const Prefix& prefix, float* scores) {
    if (prefix.text.is_possible()) {
      if (try_row(prefix, scores)) return;
      // The graph has the last word over the processors before this one, which have barred all that it allows.
      std::fill_n(scores, num_tokens(), -kLastResort);
      for (int32_t token : specials_) scores[token] = -INFINITY;
      if (try_row(prefix, scores)) return;
    }
    // A beam search fills up its rows with barred ones.
    std::fill_n(scores, num_tokens(), -INFINITY);
    scores[settings_.text_end] = -kLastResort;
  }

  // Returns false, and changes nothing, if the graph allows no token that has a score.
  bool try_row(const Prefix& prefix, float* scores) {
    if (!ranked_.read(scores, int32_t(num_tokens()))) return false;
    scores_ = scores;
    charges_.clear();
    const Edge edge = edge_of(prefix, hears_edge());
    charge_end(prefix, edge);
    charge_specials(prefix, edge);
    charge_likeliest(prefix, edge);
    charge_letters(prefix, edge);
    if (best_of(is_allowed, own_score).score == -INFINITY) return false;
    limit_language(prefix);
    limit_hotwords();
    leave_pauses_to_model();
    apply();
    return true;
  }

  // Whether the model itself might end a word here. A hotword must not buy the edge that it needs.
  bool hears_edge() {
    if (!reader_.hotwords) return true;
    for (int32_t rank = 0, token; (token = ranked_.at(rank, reader_.hotwords->units.edge_nats)) >= 0; ++rank)
      if (reader_.tokens[token].space_before || is_pause_[token]) return true;
    return false;
  }

  bool may_pause(const Prefix& prefix) const { return !settings_.is_closed || prefix.pauses < kMostPauses; }

  void charge_end(const Prefix& prefix, const Edge& edge) {
    const double cost = may_end(prefix.text) ? reader_.final_cost(prefix.text) + edge.earned : INFINITY;
    const double least = edge.text.is_possible() ? cost_of(edge.text) : cost;
    charges_.push_back({settings_.text_end, kPause, scores_[settings_.text_end],
                        nats(std::max(cost, least) - prefix.paid), nats(edge.earned) - prefix.loan});
  }

  void charge_specials(const Prefix& prefix, const Edge& edge) {
    const bool is_edge = edge.text.is_possible() && may_pause(prefix);
    const float cost = is_edge ? nats(cost_of(edge.text) - prefix.paid) : 0;
    const float gain = is_edge ? credit_of(edge.text) - prefix.loan : 0;
    for (int32_t token : specials_)
      charges_.push_back({token, kPause, scores_[token] - (is_edge ? 0 : kLastResort), cost, gain});
  }

  // Goes down the tokens that have text, and past the likeliest only until one is allowed.
  void charge_likeliest(const Prefix& prefix, const Edge& edge) {
    // The best scores so far, with what hotwords give
    float best_pause = best_of(is_allowed, boosted_score).score, best_text = -INFINITY;
    const Text joined = unspaced(prefix.text);
    for (size_t rank = 0, tried = 0;; ++rank) {
      const bool is_deep = tried >= kMostTried;
      if (is_deep && best_text > -INFINITY) return;
      const float least =
          is_deep ? best_pause - kMostForWord : std::max(best_pause, best_text) - kBeam - nats(edge.earned);
      const int32_t token = ranked_.at(rank, ranked_.best - least);
      if (token < 0) return;
      if (!has_text(token)) continue;
      ++tried;
      const WrittenToken& written = reader_.tokens[token];
      const Text& before = written.space_before ? edge.text : joined;
      const Kind kind = kind_of(prefix, token);
      // Some words have no first token with a space.
      const bool is_first_space = written.body.empty() && !prefix.text.chunk.empty();
      const bool is_barred = !before.is_possible() || (kind == kPause && !may_pause(prefix) && !is_first_space) ||
                             (kind == kInner && rank && is_odd_capital(before, written)) ||
                             (is_deep && written.body.size() > 1 && !reader_.has_literally(before, token));
      const Charge charge = is_barred ? Charge{token, kind, scores_[token]} : charge_for(prefix, edge, token);
      charges_.push_back(charge);
      float& best = kind == kPause ? best_pause : best_text;
      if (is_allowed(charge)) best = std::max(best, boosted_score(charge));
    }
  }

  // A hotword may lack just one letter, which the model would not write as a token of its own.
  void charge_letters(const Prefix& prefix, const Edge& edge) {
    if (!prefix.in_word || prefix.loan <= kMostFirstGain) return;
    for (int32_t token : letters_) charges_.push_back(charge_for(prefix, edge, token));
  }

  Charge charge_for(const Prefix& prefix, const Edge& edge, int32_t token) {
    const Kind kind = kind_of(prefix, token);
    const Prefix next = after(prefix, edge, token);
    if (!next.text.is_possible() || (settings_.is_closed && !dead_ends_.leads_on(next.text)))
      return {token, kind, scores_[token]};
    const double earned = kind == kWord ? edge.earned : 0;
    double cost = next.paid + earned - prefix.paid;
    if (settings_.has_lm) cost = std::min<double>(cost - (kind == kPause ? 0 : usual_cost(token)), kMostSurprise);
    return {token, kind, scores_[token], nats(cost), next.loan + nats(earned) - prefix.loan};
  }

  // A model that is made to go on with a word may write mochA. A capital must start a part, as in McDonald.
  bool is_odd_capital(const Text& before, const WrittenToken& token) const {
    const bool is_part = token.body.size() > 2 && std::islower(uint8_t(token.body[1]));
    const bool is_capital = std::islower(uint8_t(before.chunk.back())) && std::isupper(uint8_t(token.body[0]));
    return settings_.is_closed && is_capital && !is_part;
  }

  // A token's score as the model has it, with the hotwords' gain or the language's cost, and with both
  static float own_score(const Charge& charge) { return charge.score; }
  static float boosted_score(const Charge& charge) { return charge.score + charge.gain; }
  static float charged_score(const Charge& charge) { return charge.score - charge.cost; }
  static float new_score(const Charge& charge) { return charge.score + charge.gain - charge.cost; }

  static bool is_allowed(const Charge& charge) { return charge.cost < INFINITY; }

  struct Best {
    float score = -INFINITY, cost = INFINITY;
  };

  template <class Filter, class Score>
  Best best_of(Filter takes, Score score_of) const {
    Best best;
    for (const Charge& charge : charges_)
      if (const float score = score_of(charge); score > best.score && takes(charge)) best = {score, charge.cost};
    return best;
  }

  // An LM that does not fit would lead the model astray for good, so it counts less after words that it did not expect.
  void limit_language(const Prefix& prefix) {
    const float reach = kReach * (settings_.has_lm ? std::max(1 - prefix.misfit / kMisfitOfNoReach, 0.f) : 1);
    const float own = best_of(is_allowed, own_score).cost;
    for (Charge& charge : charges_)
      if (is_allowed(charge)) charge.cost = std::clamp(charge.cost, own - reach, own + reach);
    const float chosen = best_of(is_allowed, charged_score).cost;
    for (Charge& charge : charges_) charge.cost -= chosen;
  }

  // They change the order of the tokens, but not the best score. Beams would otherwise undo a loan that has served,
  // and would end early on a sum above 0, which transformers divides by the length.
  void limit_hotwords() {
    const float raised = best_of(is_allowed, new_score).score - best_of(is_allowed, charged_score).score;
    for (Charge& charge : charges_) charge.gain -= raised;
  }

  // The kind that the model likes less is lowered by as much as the graph has favoured it.
  void leave_pauses_to_model() {
    auto best = [&](Kind kind, auto score_of) {
      return best_of([=](const Charge& one) { return one.kind == kind; }, score_of);
    };
    const Best word = best(kWord, own_score), pause = best(kPause, own_score);
    const float new_lead = best(kWord, new_score).score - best(kPause, new_score).score;
    if (!std::isfinite(new_lead)) return;
    const float favour_to_word = new_lead - (word.score - pause.score);
    float lowered[3] = {};  // By kind
    if (word.score > pause.score)
      lowered[kPause] = std::clamp(-favour_to_word, 0.f, kMostForWord);
    else if (pause.cost == INFINITY)
      lowered[kPause] = kMostForWord;
    else
      lowered[kWord] = std::max(favour_to_word, 0.f);
    for (Charge& charge : charges_) charge.cost += lowered[charge.kind];
  }

  // A token that was not tried is barred if any can be. Otherwise it loses as much as the one that lost most.
  void apply() {
    float others = settings_.is_closed ? INFINITY : 0;
    std::vector<float> charged;
    charged.reserve(charges_.size());
    for (const Charge& charge : charges_) {
      charged.push_back(new_score(charge));
      if (is_allowed(charge)) others = std::max(others, charge.cost - charge.gain);
    }
    std::for_each(scores_, scores_ + num_tokens(), [others](float& score) { score -= others; });
    for (size_t at = 0; at < charged.size(); ++at) scores_[charges_[at].token] = charged[at];
  }

  TextReader& reader_;
  const std::vector<uint8_t> is_pause_;
  const std::vector<int32_t> specials_;
  const NextTokenSettings settings_;
  DeadEnds dead_ends_;
  std::vector<int32_t> letters_;  // The tokens of a to z
  Prefixes last_prefixes_;        // The rows of the last call
  // Of the row under way
  float* scores_ = nullptr;
  RankedTokens ranked_;
  std::vector<Charge> charges_;
};

}  // namespace lvwfst
