"""`lvwfst draw`"""

import os
from typing import Any

import click

from lvwfst.base.graphviz import MAX_STATES
from lvwfst.cli import flags
from lvwfst.graph.graph import Graph
from lvwfst.lattice.lattice import Lattice


@click.command("draw")
@click.argument("graph")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .dot file, or with Graphviz .svg, .png or .pdf.")
@click.option("--state", default=0, show_default=True, help="Where the picture of a graph starts.")
@click.option("--max-states", type=click.IntRange(1), default=MAX_STATES, show_default=True, help="How much is drawn.")
@click.option("--acoustic-scale", type=float, help="Of a lattice.  [default: the one that made it]")
@flags.lattice_words
@flags.encoding
def command(graph: str, output: str, state: int, max_states: int, **reading: Any) -> None:
    """Draw a graph, or a lattice file.

    An arc reads phone:word/cost, and # marks a word's last phone.

    \b
    Example:
      lvwfst draw graph -o graph.svg
    """
    if os.path.isfile(graph):
        Lattice.load(graph, **reading).draw(output, max_states=max_states)
    else:
        Graph.load(graph).draw(output, state=state, max_states=max_states)
