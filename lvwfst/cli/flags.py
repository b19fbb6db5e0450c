"""Flags that several commands share."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import click

from lvwfst.audio.channels import MAX_CHANNELS
from lvwfst.base.cores import MAX_JOBS, MOST_DEFAULT_JOBS
from lvwfst.base.options import options_of
from lvwfst.base.problems import OptionError
from lvwfst.cli.option_flags import flags_of
from lvwfst.search.options import Options
from lvwfst.search.searches import SEARCHES

_Group = TypeVar("_Group")
RESULT_OPTIONS = ("nbest", "confidence", "lattice_beam", "digits")

max_memory = click.option(
    "--max-memory", metavar="SIZE", help="The most memory to use, such as 4G.  [default: the free memory]"
)
encoding = click.option("--encoding", metavar="NAME", help="The encoding of text files that are not UTF-8.")
jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    help=f"Threads; results do not depend on it.  [default: the cores; up to {MOST_DEFAULT_JOBS} for the search]",
)
allow_pipes = click.option("--allow-pipes", is_flag=True, help="Runs the shell commands in a wav.scp or a specifier.")
channel = click.option(
    "--channel",
    type=click.IntRange(0, MAX_CHANNELS - 1),
    help="The channel of the audio to use, from 0.  [default: the average of those with the speech]",
)
recording_times = click.option(
    "--recording-times",
    is_flag=True,
    help="For a data folder with segments, gives each recording's id, channel and times, as an STM has them.",
)
model = click.option("--model", metavar="MODEL", help="Replaces the acoustic model that the graph names.")
device = flags_of(Options, without=options_of(Options).keys() - {"device"})
lattice_words = click.option("--words", metavar="FILE", help="The words.txt of Kaldi lattices whose words are numbers.")
feature_config = click.option(
    "--feature-config", metavar="FILE", help="A Kaldi GMM's mfcc.conf.  [default: its recipe's conf/mfcc.conf]"
)
pronunciations = click.option(
    "--pronunciations",
    metavar="FILE",
    help="Phones for words that the graph lacks. Guessed ones are added to this file, for you to correct.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Prints JSON.")
references = click.option(
    "--text", metavar="FILE", help="The references.  [default: the file `text` in or beside DATA]"
)


def _file_or_none(name: str) -> str | None:
    return None if name == "-" else name


def output(help: str, name: str = "output") -> Callable[[Any], Any]:
    """For output that goes to stdout by default. The command gets None for that, also where - names it."""
    return click.option("-o", "--output", name, metavar="FILE", type=_file_or_none, help=f"{help}  [default: stdout]")


def taken(group: type[_Group], options: dict[str, Any]) -> _Group:
    """Moves the flags that a dataclass has fields for out of a command's `options`, and into one of those."""
    given = {field.name: options.pop(field.name) for field in fields(group)}  # type: ignore[arg-type]
    return group(**{name: value for name, value in given.items() if value is not None})


def _slot_files(ctx: click.Context, param: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for one in given:
        name, _, path = one.partition("=")
        if not path or name in files:
            raise OptionError(f"--slot {one}: give each slot once, as NAME=FILE, such as contact=names.txt.")
        files[name] = path
    return files


slots = click.option(
    "--slot",
    "slots",
    metavar="NAME=FILE",
    multiple=True,
    callback=_slot_files,
    help="Fills a slot with the values in a file, one a line.",
)


def search_options(*without: str) -> Callable[[Any], Any]:
    """A flag for each field of `Options`. One that is not given stays None, for the graph and preset to fill in."""
    choice: Any = click.Choice(SEARCHES)
    choice.choices = SEARCHES.keys()  # A view, so that a row added after this import counts too
    return flags_of(Options, without=("lattices", *without), types={"search": choice})


class Numbers(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "A,B,..."

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        return [click.FLOAT.convert(number, param, ctx) for number in value.split(",")]
