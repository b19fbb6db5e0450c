"""Splices a list of names into an LM's G with pywrapfst, wherever the LM has one word that stands for them all.

    python recipes/splice_names.py names.txt calls.arpa graph

The LM was trained on text such as "call $name at home". NAMES has one name a line, of one word or more. Every name is
then as likely as any other in each of those contexts, though the text had none of them.
"""

import math
from pathlib import Path

import click
import pywrapfst

import lvwfst
from lvwfst import fst


def names_acceptor(names: list[list[str]], words: pywrapfst.SymbolTable) -> pywrapfst.VectorFst:
    """One path for each name, all equally likely. New words are added to the table."""
    acceptor = pywrapfst.VectorFst()
    start = acceptor.add_state()
    acceptor.set_start(start)
    for name in names:
        state = start
        for word in name:
            label, following = words.add_symbol(word), acceptor.add_state()
            acceptor.add_arc(state, pywrapfst.Arc(label, label, 0, following))
            state = following
        acceptor.set_final(state, math.log(len(names)))
    return pywrapfst.determinize(acceptor).minimize()


def spliced(G: pywrapfst.Fst, slot: str, names: list[list[str]]) -> pywrapfst.Fst:
    """G with a copy of the names in the place of each arc of `slot`."""
    words = G.input_symbols().copy()
    if not words.member(slot):
        raise lvwfst.Error(f"the LM lacks the word {slot!r}. Name the word that stands for the names with --slot.")
    members = names_acceptor(names, words)
    for part in (G, members):
        part.set_input_symbols(words).set_output_symbols(words)
    # The first pair is the root, under a label that nothing uses.
    return pywrapfst.replace([(words.available_key(), G), (words.find(slot), members)], epsilon_on_replace=True)


@click.command(help=__doc__)
@click.argument("names", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("lm")
@click.argument("output")
@click.option("--slot", default="$name", show_default=True, help="The LM's word that the names replace.")
@click.option("--model", default="en-us", show_default=True)
@click.option("--lexicon", "lexicons", multiple=True, default=["en-us"], show_default=True, help="One or more.")
def main(names: Path, lm: str, output: str, slot: str, model: str, lexicons: tuple[str, ...]) -> None:
    lexicon = lvwfst.Lexicon.load(lexicons[0])
    for path in lexicons[1:]:
        lexicon |= lvwfst.Lexicon.load(path)
    listed = [line.split() for line in dict.fromkeys(names.read_text("utf-8-sig").splitlines()) if line.strip()]
    if not listed:
        raise lvwfst.Error(f"{names}: there are no names here. Write one a line.")
    G = spliced(lvwfst.LanguageModel.load(lm).to_fst([*lexicon, slot]), slot, listed)

    parts = fst.Parts(model, lexicon, G)
    LG = fst.determinize(fst.compose(parts.L, parts.G))
    graph = lvwfst.Graph.from_fst(fst.push(fst.minimize(fst.determinize(fst.compose(parts.C, LG)))), parts)
    graph.save(output)
    click.echo(f"Stored {output}, with {len(listed):,} names: {graph.num_states:,} states, {graph.num_arcs:,} arcs.")


if __name__ == "__main__":
    try:
        main()
    except lvwfst.Error as error:
        raise SystemExit(f"error: {error}") from None
