"""What every refusal and warning must look like."""

import re

import pytest

from lvwfst.base.problems import Error


def check_message(message, where):
    """One line that says where, then what, then what to do or what would work."""
    assert "\n" not in message and len(message) < len(str(where)) + 500, message
    assert message.startswith(str(where)), message
    assert re.search(r"(\. \S.*|only .* are supported)\.$", message), message


def refusal(read, path, line=None):
    """What `read(path)` says is wrong, after the file and the line."""
    with pytest.raises(Error) as caught:
        read(path)
    where = f"{path}: " if line is None else f"{path}:{line}: "
    check_message(str(caught.value), where)
    return str(caught.value).removeprefix(where)


def warnings_in(caplog):
    return [
        record.getMessage() for record in caplog.records if (record.name, record.levelname) == ("lvwfst", "WARNING")
    ]


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
