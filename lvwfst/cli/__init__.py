"""The `lvwfst` command. Each subcommand is a module that parses, calls the API and prints."""

import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from lvwfst import __version__
from lvwfst.base.problems import Error, OptionError, first_line, log, naming_flags
from lvwfst.cli.interrupts import Stopped, stopping_cleanly
from lvwfst.cli.messages import reporting

COMMANDS = (
    "compile",
    "decode",
    "score",
    "info",
    "draw",
    "export",
    "import",
    "convert-model",
    "normalize",
    "lm",
    "g2p",
    "align",
    "rescore",
    "tune",
    "compare",
)
BAD_INPUT, BAD_USAGE, BROKEN_PIPE = 1, 2, 141


class _Commands(click.Group):
    """Imports only the command that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        module = name.replace("import", "import_").replace("-", "_")
        return import_module(f"lvwfst.cli.commands.{module}").command

    def invoke(self, ctx: click.Context) -> None:
        with reporting(ctx.params["quiet"]), naming_flags():
            try:
                super().invoke(ctx)
                sys.stdout.flush()
            except Error as error:
                log.error(str(error))
                ctx.exit(BAD_USAGE if isinstance(error, OptionError) else BAD_INPUT)
            except BrokenPipeError:
                _discard_output()
                ctx.exit(BROKEN_PIPE)
            except (MemoryError, OSError) as error:
                log.error(_described(error, f"lvwfst {ctx.invoked_subcommand}"))
                _discard_output()
                ctx.exit(BAD_INPUT)
            except KeyboardInterrupt as error:
                stop = error if isinstance(error, Stopped) else Stopped(signal.SIGINT)
                log.error(str(stop))
                ctx.exit(stop.status)


def _described(error: MemoryError | OSError, command_name: str) -> str:
    where = getattr(error, "filename", None) or command_name
    if getattr(error, "errno", None) == errno.EBADF:
        return f"{where}: stdout is closed, so the output has nowhere to go. Send it to a file."
    reason = getattr(error, "strerror", None) or first_line(error)
    return f"{where}: {reason}. Check that there is free memory and disk space."


def _discard_output() -> None:
    """Keeps Python's last flush from failing again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="lvwfst")
@click.option("-q", "--quiet", is_flag=True, help="Prints only warnings and errors on stderr.")
def command(quiet: bool) -> None:
    """Compile speech recognition graphs, and decode speech over them.

    \b
    Example:
      lvwfst compile --model en-us -o graph
      lvwfst decode graph talk.flac
    """


def _set_up_libraries() -> None:
    """Settings for the whole process, which a command may make and a library may not. The user's own come first."""
    # Nothing here gains from BLAS threads, and starting them delays every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")
    os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    # torch's idle threads would spin 60 times as long, which on a busy machine doubles the CPU time.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "5000")


def _open_closed_streams() -> None:
    """A daemon may start us without them. Only stdout then refuses what is written, as that would be a result lost."""
    for name, access, mode in (("stdin", os.O_RDONLY, "r"), ("stdout", os.O_RDONLY, "w"), ("stderr", os.O_WRONLY, "w")):
        if getattr(sys, name) is None:
            # It gets the stream's own number, which is the lowest that is free.
            os.set_inheritable(descriptor := os.open(os.devnull, access), True)
            setattr(sys, name, open(descriptor, mode, encoding="utf-8", errors="replace"))  # noqa: SIM115


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    _open_closed_streams()
    _set_up_libraries()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    with stopping_cleanly():
        try:
            command.main(arguments, "lvwfst")
        except OSError as error:
            # --help and --version write before any command has started.
            _discard_output()
            sys.exit(f"error: {_described(error, 'lvwfst')}")
