"""Every public name says what it takes, and has an example that runs. A method's may be that of its class."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

from tests.release.surface import is_called, public_objects

PUBLIC = dict(public_objects())
DOCUMENTED = [
    name for name, item in PUBLIC.items() if is_called(item) or inspect.isclass(item) or inspect.ismodule(item)
]


def mentions(text, name):
    return re.search(rf"\b{name}\b", text or "")


def is_shown_by_its_class(name):
    owner, _, method = name.rpartition(".")
    is_called_there = inspect.isclass(PUBLIC.get(owner)) and re.search(rf">>> .*\.{method}\(", PUBLIC[owner].__doc__)
    return is_called_there and ">>>" not in PUBLIC[name].__doc__


@pytest.mark.parametrize("name", [name for name in DOCUMENTED if not is_shown_by_its_class(name)])
def test_the_example_runs_on_its_own(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example, report = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0), []
    failed, tried = doctest.DocTestRunner().run(example, out=report.append)
    assert tried and not failed, "".join(report)


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if is_called(item)])
def test_every_argument_is_described(name):
    text = PUBLIC[name].__doc__.partition("Example:")[0]
    # Without a list of them, the sentences name them in backticks.
    described = text.partition("Args:")[2] or " ".join(re.findall(r"`(\w+)`", text))
    arguments = inspect.signature(PUBLIC[name]).parameters.keys() - {"self"}
    assert not [argument for argument in arguments if not mentions(described, argument)]


def test_every_field_and_property_is_described():
    def is_described(name):
        owner, _, member = name.rpartition(".")
        is_property = isinstance(PUBLIC[name], property | cached_property)
        return PUBLIC[name].__doc__ if is_property else mentions(PUBLIC[owner].__doc__, member)

    assert not [name for name in PUBLIC if name not in DOCUMENTED and not is_described(name)]
