"""Pictures, through Graphviz's `dot`."""

import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from lvwfst.base.files.output import replacing, replacing_bytes
from lvwfst.base.problems import Error, OptionError, StrPath, for_caller, require_path

PICTURES = ("svg", "png", "pdf")
# How much is drawn unless the user asks for more
MAX_STATES = 80


def quoted(*lines: str) -> str:
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def _dot_text(statements: Iterable[str]) -> str:
    return "digraph {\n  rankdir=LR\n" + "".join(f"  {line}\n" for line in statements) + "}\n"


def _rendered(text: str, kind: str, name: StrPath) -> bytes:
    done = subprocess.run(["dot", f"-T{kind}"], input=text.encode(), capture_output=True, check=False)
    if done.returncode:
        complaint = done.stderr.decode(errors="replace")[:200].strip()
        raise Error(f"{name}: Graphviz failed ({complaint}). Draw fewer states.")
    return done.stdout


def write_picture(statements: Iterable[str], path: StrPath) -> None:
    require_path("path", path)
    text, kind = _dot_text(statements), Path(path).suffix[1:].lower()
    if kind in ("dot", "gv", ""):
        with replacing(path) as source:
            source.write(text)
        return
    if kind not in PICTURES:
        raise OptionError(f"{for_caller(str(path), f'-o {path}')}: end the name in .dot, .svg, .png or .pdf.")
    if not shutil.which("dot"):
        raise Error(f"{path}: a picture needs Graphviz's `dot`. Install Graphviz, or write a .dot file.")
    picture = _rendered(text, kind, path)
    with replacing_bytes(path) as file:
        file.write(picture)


def notebook_svg(statements: Iterable[str]) -> str | None:
    """Without Graphviz this is None, and a notebook then shows the object's `repr`."""
    return _rendered(_dot_text(statements), "svg", "the picture").decode() if shutil.which("dot") else None
