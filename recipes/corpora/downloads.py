"""Downloads that go on where they stopped. A file gets its name only once it is whole and checked."""

import hashlib
import re
import shutil
import ssl
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError

from lvwfst.base.problems import Error, file_errors, first_line, log
from recipes.corpora.sources import Source

TIMEOUT_SECONDS = 60
ATTEMPTS = 4


def read_checksums(path: Path) -> dict[str, str]:
    """Each file's MD5, from what `md5sum` prints."""
    with file_errors(path):
        lines = path.read_text("utf-8", errors="replace").splitlines()
    checksums = {}
    for number, line in enumerate(lines, 1):
        if found := re.fullmatch(r"([0-9a-f]{32}) [ *](.+)", line):
            checksums[Path(found[2]).name] = found[1]
        elif line.strip():
            raise Error(f"{path}:{number}: this is not an MD5 and a file's name. Write the file with md5sum.")
    return checksums


@dataclass(frozen=True)
class Downloads:
    folder: Path
    mirror: str | None  # The URL of a folder that has every source under its name
    checksums: Mapping[str, str]  # These take the place of the published ones.

    def __post_init__(self) -> None:
        if self.mirror and not re.match(r"https?://[^/]|file:///", self.mirror):
            raise Error(f"LVWFST_MIRROR={self.mirror}: give a URL that starts with https://, http:// or file:///.")

    def get(self, source: Source) -> Path:
        path = self.folder / source.name
        if path.exists():
            return path
        url = f"{self.mirror.rstrip('/')}/{source.name}" if self.mirror else source.url
        partial = path.with_name(f"{source.name}.partial")
        log.info(f"Downloading {url}")
        self.folder.mkdir(parents=True, exist_ok=True)
        _download(url, partial)
        _verify(url, partial, self.checksums.get(source.name, source.md5))
        return partial.rename(path)


def _download(url: str, partial: Path) -> None:
    for _ in range(ATTEMPTS):
        try:
            return _append_the_rest(url, partial)
        except URLError as error:
            problem = str(error if isinstance(error, HTTPError) else error.reason)
            break
        except (HTTPException, ConnectionError, TimeoutError, ssl.SSLError, ValueError) as error:
            # A long transfer often breaks, and the next one keeps what has come.
            problem = first_line(error)
    raise Error(f"{url}: cannot download it ({problem}). Run this again to resume, or name a mirror in LVWFST_MIRROR.")


def _append_the_rest(url: str, partial: Path) -> None:
    size = partial.stat().st_size if partial.exists() else 0
    request = urllib.request.Request(url, headers={"Range": f"bytes={size}-"} if size else {})
    try:
        response = urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS)
    except HTTPError as error:
        if size and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # Nothing was left to come.
        raise
    # A server may ignore the range, and send all of the file.
    with response, partial.open("ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb") as file:
        start = file.tell()
        shutil.copyfileobj(response, file)
        # urllib takes a connection that closes early for the end of the file.
        if (missing := int(response.headers.get("Content-Length", 0)) - (file.tell() - start)) > 0:
            raise ConnectionError(f"the connection closed {missing:,} bytes before the end")


def _verify(url: str, partial: Path, expected: str | None) -> None:
    if expected is None:
        return
    with partial.open("rb") as file:
        found = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
    if found != expected:
        partial.unlink()
        raise Error(f"{url}: its MD5 is {found}, not {expected}. Run this again, or name a mirror in LVWFST_MIRROR.")
