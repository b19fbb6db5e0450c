"""Parakeet TDT at the defaults: what an LM and hotwords gain, and what harm they do, against its greedy search."""

from collections.abc import Mapping
from functools import cache, partial
from itertools import product
from pathlib import Path

import coffee
import hotwords
import neural_sets
import numpy as np
from common import Bench, benchmark, print_table

import lvwfst
from lvwfst.acoustic.model import AcousticModel
from lvwfst.evaluate.wer import Errors

MODEL = "tdt"
Texts = dict[str, str]
Lists = Mapping[str, list[str]]


def _greedy_text(model: AcousticModel, frames: np.ndarray) -> str:
    """The usual loop, with none of our search in it."""
    joiner = model.joiner()
    assert joiner
    assert model.token_set
    tokens = model.token_set.tokens
    state = joiner.first_state[None]
    text = ""
    now = symbols = 0
    while now < len(frames):
        of_tokens, of_durations = np.split(joiner.join(frames[now], state)[0], [len(tokens)])
        token = int(of_tokens.argmax())
        is_blank = token == model.token_set.blank
        if not is_blank:
            text += "" if tokens[token].startswith("<") else tokens[token]
            state = joiner.predict(state, np.array([token], np.int32))
        symbols += 1
        if step := max(joiner.durations[of_durations.argmax()], is_blank or symbols == joiner.max_symbols):
            now += step
            symbols = 0
    return text.replace("▁", " ").strip()


@cache
def _model(bench: Bench) -> AcousticModel:
    return lvwfst.load_model(neural_sets.in_int8(bench, MODEL))


@cache
def _greedy(bench: Bench, name: str) -> Texts:
    return {key: _greedy_text(_model(bench), one) for key, one in neural_sets.scores(bench, MODEL, name).items()}


def _texts(bench: Bench, graph: Path, name: str, lists: Lists | None = None) -> Texts:
    decoder = lvwfst.Decoder(graph, model=_model(bench))
    frames = neural_sets.scores(bench, MODEL, name)
    return {key: decoder.decode_scores(frames[key], id=key, hotwords=lists and lists[key]).text for key in frames}


def _graph(bench: Bench, lm: str) -> Path:
    return neural_sets.graph(bench, MODEL, lm, "--lm", lm)


def _errors(bench: Bench, name: str, texts: Texts, lists: Lists | list[str] | None = None) -> Errors:
    said = neural_sets.references(bench, name)
    language = name.removeprefix("fleurs-") if name.startswith("fleurs") else "en"
    return lvwfst.score({key: said[key] for key in texts}, texts, normalize=True, language=language, biasing=lists)


def _letters(text: str) -> list[str]:
    return "".join(one if one.isalnum() or one == "'" else " " for one in text.lower()).split()


def _against_greedy(bench: Bench, name: str, lm: str) -> str:
    """The WER, the results that were emptied, and those with the greedy words in another writing."""
    greedy = _greedy(bench, name)
    texts = _texts(bench, _graph(bench, lm), name)
    emptied = sum(bool(greedy[key] and not text) for key, text in texts.items())
    alike = [text == greedy[key] for key, text in texts.items() if _letters(text) == _letters(greedy[key])]
    return f"{_errors(bench, name, texts).wer:.2f}, {emptied}, {alike.count(False)} of {len(alike)}"


def harm(part: str, bench: Bench) -> None:
    english = [f"{part}-{kind}" for kind in ("clean", "heavy", "minus5")] + ["ljspeech"]
    rows = []
    for name in (*english, "fleurs-de", "fleurs-es", "fleurs-fr"):
        with_lm = _against_greedy(bench, name, "en-us") if name in english else ""
        greedy = _errors(bench, name, _greedy(bench, name))
        rows.append([name, f"{greedy.wer:.2f}", _against_greedy(bench, name, "none"), with_lm])
    in_noise = [_greedy(bench, "noise"), *(_texts(bench, _graph(bench, lm), "noise") for lm in ("none", "en-us"))]
    rows.append(["Words in noise", *(str(len(" ".join(texts.values()).split())) for texts in in_noise)])
    print_table(["Speech", "Greedy", "No LM", "`en-us`"], rows)


def fields(part: str, bench: Bench) -> None:
    examples = bench.corpora / "coffee" / "sentences.txt"
    orders_lm = bench.made("orders.arpa", "lm", "train", examples, "--case", "lower", "-o")
    graph = partial(neural_sets.graph, bench, MODEL)
    graphs = {
        "None": _graph(bench, "none"),
        "`en-us`": _graph(bench, "en-us"),
        "`en-us`, adapted to the orders": graph("adapted", "--lm", "en-us", "--adapt", examples),
        "The orders' LM": graph("orders", "--lm", orders_lm),
        "The orders' grammar": graph("orders-grammar", "--grammar", coffee.grammar(bench.corpora), "--no-reject"),
        "`an4`'s LM": graph("an4", "--lm", bench.corpora / "an4" / "an4.lm"),
    }
    orders = {order.id: order for order in coffee.orders(bench.corpora, part)}
    rows = []
    for language, path in graphs.items():
        heard = _texts(bench, path, f"{part}-coffee0")
        wrong = sum(not orders[key].is_right(coffee.spoken(text)) for key, text in heard.items())
        names = () if "grammar" in language else ("an4", f"{part}-clean")
        wers = [f"{_errors(bench, name, _texts(bench, path, name)).wer:.2f}" for name in names]
        rows.append([language, f"{wrong} of {len(heard)}", *(wers or ["", ""])])
    print_table(["Language", "Wrong orders at 0 dB", "WER on `an4`", "WER on LibriSpeech"], rows)


def lists(part: str, bench: Bench) -> None:
    some, many = (hotwords.task_of(bench, part, size, {}) for size in (hotwords.HOTWORDS, hotwords.MANY_HOTWORDS))
    said = {key: " ".join(words).lower().split() for key, words in many.references.items()}
    unsaid = {key: sorted({*own} - {*said[key]}) for key, own in many.lists.items()}
    rows = []
    for kind, lm in product(("clean", "heavy"), ("none", "en-us")):
        name = f"{part}-{kind}"
        decode = partial(_texts, bench, _graph(bench, lm), name)
        runs = (None, some.lists), (some.lists, some.lists), (many.lists, many.lists)
        errors = [_errors(bench, name, decode(given), counted) for given, counted in runs]
        added = _errors(bench, name, decode(unsaid)).wer - errors[0].wer
        rows.append([kind, lm, *(f"{one.u_wer:.2f} / {one.b_wer:.2f}" for one in errors), f"{added:+.2f}"])
    print_table(["Speech", "LM", "No list", "100", "2,000", "WER, 2,000 unsaid"], rows)


def names(bench: Bench) -> None:
    """How many of the essay's names are in the text, letter for letter."""
    listed = hotwords.essay_names(bench)
    said = {key: " ".join(words) for key, words in neural_sets.references(bench, "ljspeech").items()}
    rows = []
    for lm in ("none", "en-us"):
        found = []
        for given in (None, dict.fromkeys(said, listed)):
            texts = _texts(bench, _graph(bench, lm), "ljspeech", given)
            counts = [(said[key].count(name), texts[key].count(name)) for key in texts for name in listed]
            found.append(f"{sum(map(min, counts))} of {sum(wanted for wanted, _ in counts)}")
        rows.append([lm, *found])
    print_table(["LM", "No list", f"{len(listed)} names"], rows)


if __name__ == "__main__":
    tables = {f"{one.__name__}-{part}": partial(one, part) for one in (harm, fields, lists) for part in ("test", "dev")}
    benchmark({**tables, "names": names}, __doc__)()
