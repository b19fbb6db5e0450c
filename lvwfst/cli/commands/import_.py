"""`lvwfst import`"""

from typing import Any

import click

from lvwfst.base.problems import log
from lvwfst.cli import flags
from lvwfst.graph.importing import import_graph
from lvwfst.graph.storage import check_replaceable


@click.command("import")
@click.argument("fst")
@click.option("--words", metavar="FILE", help="The graph's words.txt.  [default: the one beside it]")
@click.option("-o", "--output", required=True, metavar="GRAPH", help="The folder to write.")
@click.option("--transitions", metavar="FILE", help="Kaldi's final.mdl, if the input labels are transition ids.")
@click.option(
    "--acoustic-scale",
    type=float,
    help="The default for decoding.  [default: 1, or for Kaldi 0.1 unless it is a chain network]",
)
@click.option(
    "--frame-shift", type=float, metavar="SECONDS", help="[default: 0.02; for Kaldi 0.01 times the subsampling factor]"
)
@flags.feature_config
@flags.encoding
def command(output: str, **options: Any) -> None:
    """Take an OpenFst graph that another toolkit built.

    Each arc must read one frame, with the input label = score column + 1, or a transition id. FST may also be
    mkgraph.sh's folder.

    \b
    Examples:
      lvwfst import HLG.fst --words words.txt -o graph
      lvwfst import HCLG.fst --words words.txt --transitions final.mdl -o graph
      lvwfst import exp/tri1/graph -o graph
    """
    check_replaceable(output)
    graph = import_graph(**options)
    graph.save(output)
    log.info(f"Stored {output}: {graph.num_states:,} states, {graph.num_arcs:,} arcs.")
