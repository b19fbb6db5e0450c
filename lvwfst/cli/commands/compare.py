"""`lvwfst compare`"""

from typing import Any

import click

import lvwfst
from lvwfst.base.problems import log
from lvwfst.cli import flags
from lvwfst.cli.messages import exit_if_failed, progress
from lvwfst.cli.outputs import check_writable
from lvwfst.evaluate.comparison import stem_of


@click.command("compare")
@click.argument("graph")
@click.argument("data")
@flags.references
@click.option(
    "--search",
    multiple=True,
    metavar="SEARCH[:OPTION=VALUE]...",
    help="One or more, or a list with commas. The option graph= names another graph.  [default: static,tree]",
)
@click.option("--beam", type=flags.Numbers(), help="The sweep.  [default: up to the preset's]")
@click.option(
    "-o", "--output", default="comparison", metavar="NAME", show_default=True, help="Writes NAME.json and NAME.html."
)
@click.option("--memory/--no-memory", default=True, help="Runs each row again on five utterances for its peak memory.")
@click.option(
    "-j", "--jobs", type=click.IntRange(1, 1024), default=1, show_default=True, help="More threads blur the times."
)
@flags.model
@flags.search_options("search", "beam", "hotword_weight", *flags.RESULT_OPTIONS)
@flags.channel
@flags.allow_pipes
@flags.encoding
def command(graph: str, data: str, output: str, **options: Any) -> None:
    """Set searches side by side: WER, effort, time and search errors.

    \b
    Example:
      lvwfst compare graph data/test --search static,tree,tree:lookahead=unigram --beam 10,12,14
    """
    stem = stem_of(output)
    check_writable(f"{stem}.json")
    with progress("Comparing") as show:
        found = lvwfst.compare(graph, data, on_progress=show, **options)
    found.save(stem)
    click.echo(found)
    log.info(f"Wrote {stem}.json and {stem}.html.")
    exit_if_failed(found.failures)
