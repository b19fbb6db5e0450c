"""`lvwfst info`"""

import json

import click

import lvwfst
from lvwfst.base.table import table
from lvwfst.cli import flags


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_shown(inner)}" for name, inner in value.items() if inner != [])
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return f"{value:,}" if type(value) is int else str(value)


@click.command("info")
@click.argument("graph")
@flags.as_json
@click.option("--verify", is_flag=True, help="Reads the whole graph, and checks its checksums and indices.")
def command(graph: str, as_json: bool, verify: bool) -> None:
    """Describe a stored graph.

    \b
    Example:
      lvwfst info graph --verify
    """
    facts = lvwfst.info(graph, verify=verify)
    if as_json:
        click.echo(json.dumps(facts, ensure_ascii=False))
        return
    stages = [(stage["name"], f"{stage['states']:,}", f"{stage['arcs']:,}") for stage in facts.pop("stages")]
    for name, value in facts.items():
        click.echo(f"{name.replace('_', ' '):<16}{_shown(value)}")
    click.echo("\n" + table(("stage", "states", "arcs"), stages))
