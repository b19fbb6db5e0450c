"""Options that are written once, as the fields of a dataclass. Their checks, keywords, help and flags follow.

Such a dataclass is a group:

    @dataclass(frozen=True)
    class Pruning:
        beam: float = described(16.0, "How far behind the best a path may fall.", least=0)
"""

import inspect
import math
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from functools import cache, wraps
from numbers import Integral, Real
from typing import Any, Concatenate, ParamSpec, TypeVar

from lvwfst.base.problems import OptionError, for_caller, option, require_choice, wrong_type

_Fields = ParamSpec("_Fields")
_Group = TypeVar("_Group")
_Result = TypeVar("_Result")
_Self = TypeVar("_Self")


@dataclass(frozen=True)
class Option:
    """One field of a group of options. From `help` on, these are the arguments of `described`."""

    name: str
    kind: type | None  # bool, int, float or str, if its annotation is one of those, perhaps with None
    default: Any
    help: str = ""  # It names another option in backticks, which the shell shows as a flag.
    in_python: str = ""  # More help, on the objects that only Python can give
    show_default: bool | str = False  # True shows the value, and a string says what happens without one.
    least: float = -math.inf
    most: float = math.inf
    choices: Collection[str] = ()
    check: Callable[[Any], Any] | None = None  # For any other rule. It returns the value to use.
    metavar: str | None = None  # By default it follows from the kind, and without one it is FILE.
    flag: str = ""  # Without its dashes, where it does not follow from the name
    short_flag: str = ""

    @property
    def repeats(self) -> bool:
        return self.default == ()

    @property
    def default_text(self) -> str:
        return str(self.default) if self.show_default is True else self.show_default or ""

    def checked(self, value: Any) -> Any:
        if self.check:
            return self.check(value)
        if self.choices and self.repeats:
            values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            for one in values:
                require_choice(self.name, one, self.choices)
            return values
        if self.choices:
            require_choice(self.name, value, self.choices)
        if self.kind in (int, float):
            self._require_number(value)
        if self.kind is str and not isinstance(value, str):
            raise wrong_type(self.name, value, "a string")
        return self.kind(value) if self.kind else value

    def _require_number(self, value: Any) -> None:
        is_number = isinstance(value, Integral if self.kind is int else Real)
        if is_number and self.least <= value <= self.most:
            return
        number = "a whole number" if self.kind is int else "a number"
        bounds = f"from {self.least:g} to {self.most:g}" if self.most < math.inf else f"of at least {self.least:g}"
        raise OptionError(f"{option(self.name, value)}: give {number} {bounds}.")

    def docstring_entry(self) -> str:
        sentences = [f"{self.name}:", self.help, self.in_python]
        if self.choices:
            sentences.append(f"Choices: {', '.join(map(repr, self.choices))}.")
        if self.default_text:
            sentences.append(f"Default: {self.default_text}.")
        return textwrap.fill(" ".join(filter(None, sentences)), 110, subsequent_indent="    ")


def described(default: Any, help: str, **details: Any) -> Any:
    """The field of an option. `Option` lists the details."""
    return field(default=default, metadata={"help": help, **details})


def optional(help: str, **details: Any) -> Any:
    """The field of an option whose default is None."""
    return described(None, help, **details)


@cache
def options_of(group: Any) -> dict[str, Option]:
    options = {}
    for one in fields(group):
        kind = next((kind for kind in (bool, int, float, str) if one.type in (kind, kind | None)), None)
        options[one.name] = Option(one.name, kind, one.default, **one.metadata)
    return options


def checked(group: Any, keywords: Mapping[str, object]) -> dict[str, Any]:
    """A caller's keywords, in the types of the group's fields. One that is None counts as not given."""
    options = options_of(group)
    for name in keywords:
        if name not in options:
            nearest = get_close_matches(name, options, n=1, cutoff=0)[0]
            raise OptionError(f"There is no option {name!r}. The nearest is {nearest!r}.")
    return {name: options[name].checked(value) for name, value in keywords.items() if value is not None}


def with_flags(text: str) -> str:
    """Writes each `keyword` as its flag."""
    return re.sub(r"`(\w+)`", lambda found: "--" + found[1].replace("_", "-"), text)


def usage_error(text: str) -> OptionError:
    """For options that do not go together. `text` names them in backticks."""
    return OptionError(for_caller(text, with_flags(text)))


def takes_options(
    group: Callable[_Fields, _Group],
) -> Callable[[Callable[[_Group], _Result]], Callable[_Fields, _Result]]:
    """Decorates a function of one group of options. Callers and type checkers see a function of the group's fields."""
    return lambda function: _of_fields(function, group)


def init_takes_options(
    group: Callable[_Fields, _Group],
) -> Callable[[Callable[[_Self, _Group], None]], Callable[Concatenate[_Self, _Fields], None]]:
    """The same for a constructor."""
    return lambda function: _of_fields(function, group)


def _of_fields(function: Callable[..., Any], group: Any) -> Any:
    signature = inspect.signature(function)
    kept = list(signature.parameters.values())[:-1]  # A constructor's self

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        options = group(*arguments[len(kept) :], **checked(group, keywords))
        return function(*arguments[: len(kept)], options)

    # With their annotations, the parameters would fill a screen of help().
    parameters = [one.replace(annotation=one.empty) for one in inspect.signature(group).parameters.values()]
    call.__signature__ = signature.replace(parameters=kept + parameters)  # type: ignore[attr-defined]
    return call


def describe_groups(group: type) -> str:
    """The title of each group that this one inherits, and below it that group's options."""
    options = options_of(group)
    lines = []
    for base in reversed(group.__mro__):
        if own := [options[name] for name in inspect.get_annotations(base) if name in options]:
            lines.append(f"{base.__doc__}:")
            lines += [textwrap.indent(one.docstring_entry(), "  ") for one in own]
    return "\n".join(lines)


def fill_docstring(item: object, options: str) -> None:
    """Puts the text in the place of {options}, under Args."""
    item.__doc__ = inspect.cleandoc(item.__doc__ or "").replace("    {options}", textwrap.indent(options, "    "))
