"""`lvwfst rescore`"""

from functools import partial
from pathlib import Path
from typing import Any

import click

import lvwfst
from lvwfst.cli import flags, results
from lvwfst.cli.destination import open_destination
from lvwfst.cli.messages import progress
from lvwfst.cli.option_flags import flags_of
from lvwfst.cli.outputs import refuse_overwriting
from lvwfst.cli.results import ResultOutput
from lvwfst.lattice.files import lattice_paths

_LM_HELP = "ARPA, a KenLM or Sphinx binary, an n-gram store, a G.fst, or en-us."


@click.command("rescore")
@click.argument("inputs", nargs=-1, required=True, metavar="LATTICES...")
@click.option("--lm", required=True, metavar="FILE", help=_LM_HELP)
@click.option("--old-lm", metavar="FILE", help="The LM that made the lattices, to be taken out. Kaldi's need it.")
@flags.output("For subtitles of several utterances, a folder.", "path")
@flags_of(ResultOutput, without=["path"])
@click.option("--nbest", type=click.IntRange(0, 100_000), default=0, help="Also gives this many distinct sentences.")
@click.option("--acoustic-scale", type=float, help="[default: the one that made the lattices]")
@click.option("--word-penalty", type=float, help="[default: the one that made the lattices]")
@flags.lattice_words
@click.option("--transitions", metavar="FILE", help="The final.mdl of Kaldi lattices.  [default: in the folder above]")
@click.option(
    "--frame-shift", type=float, metavar="SECONDS", help="Of Kaldi lattices.  [default: that model's, or 0.01]"
)
@flags.allow_pipes
@flags.encoding
def command(inputs: tuple[str, ...], lm: str, **options: Any) -> None:
    """Replace the LM of lattices, and print their best paths.

    LATTICES are SLF files, Kaldi archives or specifiers, or folders of them.

    \b
    Example:
      lvwfst decode graph data/test --lattices lattices
      lvwfst rescore lattices --lm big.arpa -o hyp.txt
      lvwfst rescore exp/tri1/decode --old-lm data/lang_test/G.fst --lm big.arpa
    """
    output = flags.taken(ResultOutput, options)
    output.choose_format()
    paths = lattice_paths(inputs)
    refuse_overwriting(output.path, [lm, options["old_lm"], *map(str, paths)])
    # A Kaldi file may hold many lattices.
    has_archives = ".slf" not in Path(paths[0]).suffixes
    suffix = results.suffix_in_folder(output.path, output.format, len(paths) + has_archives)
    with open_destination(output.path, suffix, inputs) as destination:
        with progress("Reading the LM"):
            found = lvwfst.rescore(paths, lm, on_error=destination.on_error, **options)
        output.make_lattice_folder()
        write = partial(output.write, destination)
        destination.write_all(found, write, "Rescoring", None if has_archives else len(paths))
