"""Builds push(min(det(H ∘ C ∘ det(L ∘ G)))), the textbook graph, and prints the size of each stage.

    python recipes/hclg.py graph

By default that is the full en-us model. docs/recipes.md gives its time and memory.
"""

import time
from typing import Any

import click

import lvwfst
from lvwfst import fst

STARTED = time.perf_counter()


def stage(name: str, result: Any) -> Any:
    states, arcs = fst.size(result)
    click.echo(f"{name:<26}{states:>12,} states{arcs:>13,} arcs{time.perf_counter() - STARTED:>7.0f} s")
    return result


@click.command(help=__doc__)
@click.argument("output")
@click.option("--model", default="en-us", show_default=True)
@click.option("--lexicon", default="en-us", show_default=True)
@click.option("--lm", default="en-us", show_default=True, help="An LM or a grammar.")
@click.option("--max-ngrams", type=int, help="Prunes the LM to this size.")
def main(output: str, model: str, lexicon: str, lm: str, max_ngrams: int | None) -> None:
    parts = fst.Parts(model, lexicon, lm, max_ngrams=max_ngrams)
    H, C, L, G = stage("H", parts.H), stage("C", parts.C), stage("L", parts.L), stage("G", parts.G)

    # One name for all stages lets each be freed once the next is made.
    HCLG = stage("L∘G", fst.compose(L, G))
    HCLG = stage("det(L∘G)", fst.determinize(HCLG))
    HCLG = stage("C∘det(L∘G)", fst.compose(C, HCLG))
    HCLG = stage("H∘C∘det(L∘G)", fst.compose(H, HCLG))
    HCLG = stage("det(H∘C∘L∘G)", fst.determinize(HCLG))
    HCLG = stage("min(det(H∘C∘L∘G))", fst.minimize(HCLG))
    HCLG = stage("push(min(det(H∘C∘L∘G)))", fst.push(HCLG))

    graph = lvwfst.Graph.from_fst(HCLG, parts)
    graph.save(output)
    click.echo(f"Stored {output}, with one arc per HMM: {graph.num_states:,} states, {graph.num_arcs:,} arcs.")


if __name__ == "__main__":
    try:
        main()
    except lvwfst.Error as error:
        raise SystemExit(f"error: {error}") from None
