"""`lvwfst rescore`"""

from typing import Any

import click

import lvwfst
from lvwfst.cli import flags, results
from lvwfst.cli.messages import Batch, exit_if_failed
from lvwfst.lattice.files import lattice_paths


@click.command("rescore")
@click.argument("inputs", nargs=-1, required=True, metavar="LATTICES...")
@click.option("--lm", required=True, metavar="FILE", help="An ARPA file, a Sphinx .lm.bin, or en-us.")
@results.output_flag
@results.format_flag
@click.option("--nbest", type=click.IntRange(0, 100_000), default=0, help="Also gives this many distinct sentences.")
@click.option("--acoustic-scale", type=float, help="[default: the SLF file's, or 0.1 for Kaldi's]")
@click.option("--word-penalty", type=float, help="[default: the SLF file's, or 0]")
@flags.lattice_words
@results.lattices_flag
@results.lattice_format_flag
@flags.encoding
def command(
    inputs: tuple[str, ...],
    lm: str,
    output: str | None,
    format: str | None,
    lattices: str | None,
    lattice_format: str,
    **options: Any,
) -> None:
    """Replace the LM of lattices, and print their best paths.

    LATTICES are SLF files, Kaldi text lattices, or folders of them.

    \b
    Example:
      lvwfst decode graph data/test --lattices lattices
      lvwfst rescore lattices --lm big.arpa -o hyp.txt
    """
    paths, batch = lattice_paths(inputs), Batch()
    results.refuse_overwriting(output, [lm, *map(str, paths)])
    found = lvwfst.rescore(paths, lm, on_error=batch.on_error, **options)
    # A Kaldi file may hold many lattices.
    count = len(paths) + (".slf" not in paths[0].suffixes)
    with results.result_writer(output, results.format_of(format, output), count, lattices, lattice_format) as write:
        batch.write_all(found, write, "Rescoring", len(paths))
    exit_if_failed(batch.failures)
