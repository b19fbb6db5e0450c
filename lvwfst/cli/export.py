"""`lvwfst export`"""

import click

from lvwfst.graph.exporting import FST_NAME, WORDS_NAME
from lvwfst.graph.graph import Graph
from lvwfst.problems import log


@click.command("export")
@click.argument("graph")
@click.argument("folder")
@click.option("--acoustic-scale", type=float, help="Scales the HMM transitions.  [default: the graph's]")
@click.option("--word-penalty", type=float, help="Is added to the weights.  [default: the graph's]")
def command(graph: str, folder: str, acoustic_scale: float | None, word_penalty: float | None) -> None:
    """Write HCLG.fst and words.txt as Kaldi's decoders read them.

    Each arc reads one frame, and its input label is the score column + 1.

    \b
    Example:
      lvwfst export graph exported
    """
    scale = Graph.load(graph).export(folder, acoustic_scale=acoustic_scale, word_penalty=word_penalty)
    log.info(f"Wrote {FST_NAME} and {WORDS_NAME} in {folder}. Decode with the acoustic scale {scale:g}.")
