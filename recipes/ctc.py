"""Builds push(min(det(T ∘ det(L ∘ G)))) for a CTC model, and prints the size of each stage.

    python recipes/ctc.py vocab.json graph

TOKENS is a file of tokens, or a Hugging Face model. L spells each word of the LM in those tokens.
"""

from typing import Any

import click

import lvwfst
from lvwfst import fst


def stage(name: str, result: Any) -> Any:
    click.echo("{:<26}{:>12,} states{:>13,} arcs".format(name, *fst.size(result)))
    return result


@click.command(help=__doc__)
@click.argument("tokens")
@click.argument("output")
@click.option("--lm", default="en-us", show_default=True, help="An LM or a grammar.")
@click.option("--max-ngrams", type=int, help="Prunes the LM to this size.")
@click.option("--closed-vocabulary", is_flag=True, help="Leaves out the path that spells unknown words.")
def main(tokens: str, output: str, lm: str, max_ngrams: int | None, closed_vocabulary: bool) -> None:
    parts = fst.Parts(tokens, None, lm, max_ngrams=max_ngrams, closed_vocabulary=closed_vocabulary)
    T, L, G = stage("T", parts.T), stage("L", parts.L), stage("G", parts.G)

    TLG = stage("L∘G", fst.compose(L, G))
    TLG = stage("det(L∘G)", fst.determinize(TLG))
    TLG = stage("T∘det(L∘G)", fst.compose(T, TLG))
    TLG = stage("det(T∘L∘G)", fst.determinize(TLG))
    TLG = stage("min(det(T∘L∘G))", fst.minimize(TLG))
    TLG = stage("push(min(det(T∘L∘G)))", fst.push(TLG))

    graph = lvwfst.Graph.from_fst(TLG, parts)
    graph.save(output)
    click.echo(f"Stored {output}: {graph.num_states:,} states, {graph.num_arcs:,} arcs.")


if __name__ == "__main__":
    try:
        main()
    except lvwfst.Error as error:
        raise SystemExit(f"error: {error}") from None
