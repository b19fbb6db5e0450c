"""Makes a command's flags from a group of options, which base/options.py describes."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import click

from lvwfst.base.options import Option, options_of, with_flags


def _flag(option: Option, value_type: Any) -> Callable[[Any], Any]:
    flag = option.flag or option.name.replace("_", "-")
    help = option.help
    if option.default_text:
        help += f"  [default: {option.default_text}]"
    settings: dict[str, Any]
    if option.kind is bool:
        names = [f"--{flag}" if option.default is False else f"--{flag}/--no-{flag}"]
        settings = {"is_flag": True}
    else:
        names = [option.short_flag, f"--{flag}"] if option.short_flag else [f"--{flag}"]
        usual_type = click.Choice(list(option.choices)) if option.choices else option.kind
        metavar = option.metavar or (None if usual_type else "FILE")
        settings = {"type": value_type or usual_type, "metavar": metavar, "multiple": option.repeats}
    return click.option(*names, option.name, default=None, help=with_flags(help), **settings)


def flags_of(group: Any, without: Collection[str] = (), types: Mapping[str, Any] = {}) -> Callable[[Any], Any]:
    """A decorator with a flag for each option. One that is not given is None. `types` replaces some click types."""

    def decorate(function: Any) -> Any:
        for name, option in reversed(options_of(group).items()):
            if name not in without:
                function = _flag(option, types.get(name))(function)
        return function

    return decorate
