"""`lvwfst compile`"""

import gc
import os
from functools import partial
from pathlib import Path
from typing import Any

import click

from lvwfst.base.files.output import replacing
from lvwfst.base.problems import byte_size, file_errors, log
from lvwfst.cli import flags
from lvwfst.cli.messages import progress
from lvwfst.compiler.api import compile_graph
from lvwfst.compiler.language import MAX_DEPTH
from lvwfst.compiler.recipe import CONTEXTS, ENGINES, PUSHES, STEPS, Recipe
from lvwfst.compiler.words.new_words import G2P_CHOICES
from lvwfst.graph.backoff import BACKOFFS
from lvwfst.graph.parts import LAYOUTS, Stage
from lvwfst.graph.storage import check_replaceable
from lvwfst.lexicon.guessed_words import Guesses, add_guesses, write_guesses
from lvwfst.tokens.schemes.catalog import SCHEMES

_ROW = "{:<26}{:>13}{:>13}{:>9}{:>13}"
_MISSING_HEADING = ";;; These words have no pronunciation. Add their phones, and pass this file as --add-words.\n"


def _list_missing_words(words: list[str], output: str) -> None:
    path = Path(f"{os.path.abspath(output)}.missing-words.txt")
    with file_errors(path):
        old = path.read_bytes() if path.exists() else _MISSING_HEADING.encode()
    # A list that the user has started to fill in is theirs.
    is_ours = old.startswith(_MISSING_HEADING.encode()) and all(len(line.split()) < 2 for line in old.splitlines()[1:])
    if words and is_ours:
        with replacing(path) as file:
            file.writelines([_MISSING_HEADING, *(f"{word}\n" for word in words)])
        log.info(f"The words without a pronunciation are listed in {output.rstrip('/')}.missing-words.txt.")


def _list_guesses(guesses: Guesses, output: str, added: str | None, encoding: str | None) -> None:
    path = f"{os.path.abspath(output)}.guessed-words.txt"
    if added and os.path.realpath(added) == os.path.realpath(path):
        # The list has become an input, so it must keep its words.
        add_guesses(path, guesses, encoding)
    else:
        write_guesses(path, guesses)
    if guesses:
        log.info(f"The guessed pronunciations are listed in {output.rstrip('/')}.guessed-words.txt.")


@click.command("compile")
@click.option(
    "--model",
    metavar="MODEL",
    help="en-us, a Sphinx or Kaldi folder, or a CTC model: its folder, .onnx file or hub name.",
)
@click.option("--tokens", metavar="FILE", help="In place of --model: a CTC model's tokens, such as vocab.json.")
@click.option(
    "--lexicon",
    metavar="FILE",
    help="Pronunciations, or a Kaldi dict folder. en-us brings its own; CTC tokens spell words without one.",
)
@click.option("--lang", metavar="DIR", help="For Kaldi, in place of --lexicon: a lang folder. It may bring its G.fst.")
@click.option("--lm", metavar="FILE", help=f"{flags.LM_HELP} A CTC model also takes none.")
@click.option("--grammar", metavar="FILE", help="In place of --lm: JSGF, phrases, a Sphinx FSG or an OpenFst acceptor.")
@click.option("-o", "--output", required=True, metavar="GRAPH", help="The folder to write.")
@click.option("--max-ngrams", type=click.IntRange(1), help="Prunes the LM to this size.")
@click.option(
    "--static-ngrams",
    type=click.IntRange(0),
    metavar="N",
    help="Compiles only N n-grams, and applies the whole LM in the search.  [default: where memory is short]",
)
@click.option(
    "--backoff",
    type=click.Choice(BACKOFFS),
    help="With epsilon, as in Kaldi, a path may bypass a listed n-gram.  [default: exact, or epsilon for a G.fst]",
)
@click.option(
    "--adapt", metavar="TEXT", multiple=True, type=Path, help="Trains on a domain's text, and mixes that into the LM."
)
@click.option("--adapt-weight", type=float, help="The domain's share of the mix.  [default: fitted]")
@click.option("--add-words", metavar="FILE", help="New words, one a line, each perhaps with its phones.")
@click.option(
    "--g2p",
    type=click.Choice(G2P_CHOICES),
    help="Guesses the phones of the new words that you bring, of all words that lack them, or of none.  [default: new]",
)
@click.option("--g2p-model", metavar="MODEL", help="From `lvwfst g2p train`.  [default: learnt from the lexicon]")
@click.option(
    "--slot",
    "slots",
    metavar="NAME",
    multiple=True,
    help="Leaves $NAME in the LM, or <NAME> in JSGF, for decode to fill.",
)
@click.option("--text-language", metavar="CODE", help="In which written numbers are read.  [default: the lexicon's]")
@click.option("--rule", metavar="NAME", help="The JSGF rule to start from.  [default: each public rule]")
@click.option("--max-depth", type=int, default=MAX_DEPTH, show_default=True, help="How deep a rule nests in itself.")
@click.option(
    "--reject/--no-reject",
    default=None,
    help="Decodes speech outside the grammar as <unk>, or forces the nearest sentence.  [default: reject]",
)
@click.option("--closed-vocabulary", is_flag=True, help="Keeps a CTC graph from spelling out unknown words.")
@click.option("--blank", metavar="TOKEN", help="CTC's blank, by name or column.  [default: found by its usual names]")
@click.option("--token-scheme", type=click.Choice(list(SCHEMES)), help="How tokens write words.  [default: recognized]")
@click.option("--language", metavar="CODE", help="Chooses among the languages of an MMS or SenseVoice model.")
@click.option("--revision", metavar="NAME", help="The branch, tag or commit of a model on the Hugging Face hub.")
@click.option("--sentencepiece", metavar="FILE", help="The .model file that spells words in word pieces.")
@click.option("--frame-shift", type=float, metavar="SECONDS", help="The time base of --tokens.  [default: 0.02]")
@flags.feature_config
@click.option("--transition-scale", type=float, help="As for Kaldi's mkgraph.sh.  [default: 1]")
@click.option(
    "--self-loop-scale", type=float, help="As for Kaldi's mkgraph.sh.  [default: 0.1, or 1 for a chain model]"
)
@click.option("--remove-oov", is_flag=True, help="Leaves out the word that --lang has for unknown words.")
@click.option("--engine", type=click.Choice(ENGINES), help="[default: direct, or openfst with --skip]")
@click.option(
    "--push", type=click.Choice(PUSHES), help=f"Factors by maximum (tropical) or sum (log).  [default: {Recipe.push}]"
)
@click.option("--skip", type=click.Choice(STEPS), multiple=True, help="Leaves out a step of the OpenFst recipe.")
@click.option("--layout", type=click.Choice(LAYOUTS), help="The order of the stored states.")
@click.option(
    "--context", type=click.Choice(CONTEXTS), help="When and how far triphones are expanded.  [default: static]"
)
@click.option("--static/--no-static", default=True, help="--no-static stores only what the tree searches need.")
@flags.max_memory
@click.option("-j", "--jobs", type=int, help="Threads of the direct engine.  [default: the cores]")
@flags.encoding
def command(output: str, **options: Any) -> None:
    """Compile an acoustic model, a lexicon and a language into a graph.

    \b
    Examples:
      lvwfst compile --model en-us -o graph
      lvwfst compile --model en-us --grammar commands.gram -o graph
      lvwfst compile --model en-us --grammar calls.gram --slot contact -o graph
      lvwfst compile --tokens vocab.json --lm my.arpa -o graph
      lvwfst compile --model model.onnx --lm none -o graph
      lvwfst compile --model en-us --lm 4-gram.arpa.gz --static-ngrams 400000 -o graph
      lvwfst compile --model exp/tri1 --lang data/lang_test -o graph
    """
    check_replaceable(output)
    # A large grammar is millions of small objects, and searching them for cycles would take a third of the time.
    click.get_current_context().call_on_close(partial(gc.set_threshold, *gc.get_threshold()))
    gc.set_threshold(50_000)
    stages: list[Stage] = []

    def show(stage: Stage) -> None:
        if not stages:
            log.info(_ROW.format("stage", "states", "arcs", "seconds", "peak memory"))
        stages.append(stage)
        sizes = (f"{stage.states:,}", f"{stage.arcs:,}", f"{stage.seconds:.1f}", byte_size(stage.peak_bytes or 0))
        log.info(_ROW.format(stage.name, *sizes))

    with progress("Compiling"):
        graph = compile_graph(**{name: value for name, value in options.items() if value is not None}, on_stage=show)
        graph.save(output)
    log.info(
        f"Stored {output}: {graph.num_states:,} states, {graph.num_arcs:,} arcs, {byte_size(graph.data.num_bytes)}."
    )
    _list_missing_words(graph.missing_words, output)
    _list_guesses(graph.guessed_words, output, options["add_words"], options["encoding"])
