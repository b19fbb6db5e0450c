"""`lvwfst export`"""

from typing import Any

import click

from lvwfst.base.problems import log
from lvwfst.graph.exporting import FST_NAME, LABELS, WORDS_NAME
from lvwfst.graph.graph import Graph


@click.command("export")
@click.argument("graph")
@click.argument("folder")
@click.option("--acoustic-scale", type=float, help="Scales the HMM transitions.  [default: the graph's]")
@click.option("--word-penalty", type=float, help="Is added to the weights.  [default: the graph's]")
@click.option("--labels", type=click.Choice(LABELS), help="[default: transition-ids for a Kaldi model, else columns]")
def command(graph: str, folder: str, **options: Any) -> None:
    """Write HCLG.fst and words.txt as Kaldi's decoders read them.

    Each arc reads one frame. For a Kaldi model its input label is a transition id, and FOLDER gets all that mkgraph.sh
    would put there. For any other, the label is the score column + 1.

    \b
    Example:
      lvwfst export graph exported
    """
    scale = Graph.load(graph).export(folder, **options)
    log.info(f"Wrote {FST_NAME} and {WORDS_NAME} in {folder}. Decode with the acoustic scale {scale:g}.")
