"""`lvwfst tune`"""

import json
from typing import Any

import click

import lvwfst
from lvwfst.acoustic.weights import WEIGHTS
from lvwfst.cli import flags
from lvwfst.cli.messages import exit_if_failed, progress


@click.command("tune")
@click.argument("graph")
@click.argument("data")
@flags.references
@click.option("--acoustic-scale", type=flags.Numbers(), help="The values to try.  [default: around the graph's]")
@click.option("--word-penalty", type=flags.Numbers(), help="Likewise.")
@click.option("--unknown-penalty", type=flags.Numbers(), help="Likewise.")
@click.option("--blank-penalty", type=flags.Numbers(), help="Likewise, for CTC.  [default: the graph's]")
@click.option("--save", is_flag=True, help="Stores the best weights as the graph's defaults.")
@flags.as_json
@flags.jobs
@flags.model
@flags.slots
@flags.pronunciations
@flags.search_options(*WEIGHTS, *flags.RESULT_OPTIONS, "hotword_weight")
@flags.channel
@flags.allow_pipes
@flags.encoding
def command(graph: str, data: str, as_json: bool, **options: Any) -> None:
    """Find the best scale and penalties on labelled speech.

    DATA is any input of `lvwfst decode`.

    \b
    Example:
      lvwfst tune graph data/dev --save
    """
    with progress("Tuning") as show:
        found = lvwfst.tune(graph, data, on_progress=show, **options)
    click.echo(json.dumps(found.to_dict()) if as_json else found)
    exit_if_failed(found.failures)
