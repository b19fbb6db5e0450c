"""What an LM gains at the default weights of each CTC model, and what it costs where it does not fit."""

from functools import partial
from pathlib import Path

import coffee
import neural_sets
from common import Bench, benchmark, print_table

import lvwfst
from lvwfst.evaluate.wer import Errors


def _graphs(bench: Bench, model: str) -> dict[str, Path]:
    orders = bench.corpora / "coffee" / "sentences.txt"
    orders_lm = bench.made("orders.arpa", "lm", "train", orders, "--case", "lower", "-o")
    return {
        "None": neural_sets.graph(bench, model, "none", "--lm", "none"),
        "`en-us`": neural_sets.graph(bench, model, "en-us", "--lm", "en-us"),
        "`en-us`, adapted": neural_sets.graph(bench, model, "adapted", "--lm", "en-us", "--adapt", orders),
        "The orders": neural_sets.graph(bench, model, "orders", "--lm", orders_lm),
    }


def _texts(bench: Bench, decoder: lvwfst.Decoder, model: str, name: str) -> dict[str, str]:
    scores = neural_sets.scores(bench, model, name)
    return {key: decoder.decode_scores(rows, id=key).text.lower() for key, rows in scores.items()}


def table(part: str, bench: Bench) -> None:
    sets = {"Clean": f"{part}-clean", "Babble": f"{part}-babble", "Heavy babble": f"{part}-heavy"}
    if part == "test":
        sets["`ljspeech`"] = "ljspeech"
    orders = {order.id: order for order in coffee.orders(bench.corpora, part)}
    rows = []
    for model in neural_sets.CTC_MODELS:
        for lm, graph in _graphs(bench, model).items():
            decode = partial(_texts, bench, lvwfst.Decoder(graph), model)
            errors = [neural_sets.errors(bench, name, decode(name)) for name in sets.values()]
            wers = [f"{one.wer:.2f}" for one in (*errors, sum(errors, Errors()))]
            are_right = [orders[key].is_right(text) for key, text in decode(f"{part}-coffee6").items()]
            words_in_noise = sum(len(text.split()) for text in decode("noise").values())
            rows.append([model, lm, *wers, f"{100 * sum(are_right) / len(are_right):.0f}", words_in_noise])
    print_table(["Model", "LM", *sets, "All", "Orders right %", "Words in noise"], rows)


if __name__ == "__main__":
    benchmark({part: partial(table, part) for part in ("test", "dev")}, __doc__)()
