"""`lvwfst compile`"""

import gc
import os
from functools import partial
from pathlib import Path
from typing import Any

import click

from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.problems import byte_size, file_errors, log
from lvwfst.cli.messages import progress
from lvwfst.cli.option_flags import flags_of
from lvwfst.compiler.api import compile_graph
from lvwfst.compiler.options import CompileOptions
from lvwfst.graph.parts import Stage
from lvwfst.graph.storage import check_replaceable
from lvwfst.lexicon.guessed_words import Guesses, add_guesses, write_guesses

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


def _list_guesses(guesses: Guesses, output: str, added: str | None) -> None:
    path = f"{os.path.abspath(output)}.guessed-words.txt"
    if added and os.path.realpath(added) == os.path.realpath(path):
        # The list has become an input, so it must keep its words.
        add_guesses(path, guesses)
    else:
        write_guesses(path, guesses)
    if guesses:
        log.info(f"The guessed pronunciations are listed in {output.rstrip('/')}.guessed-words.txt.")


@click.command("compile")
@click.option("-o", "--output", required=True, metavar="GRAPH", help="The folder to write.")
# As a `Path`, a name with a space is not taken for a sentence.
@flags_of(CompileOptions, without=["on_stage"], types={"adapt": Path})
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
        graph = compile_graph(**options, on_stage=show)
        graph.save(output)
    size = byte_size(graph.data.packed.num_bytes)
    log.info(f"Stored {output}: {graph.num_states:,} states, {graph.num_arcs:,} arcs, {size}.")
    _list_missing_words(graph.missing_words, output)
    with text_encoding(options["encoding"]):
        _list_guesses(graph.guessed_words, output, options["add_words"])
