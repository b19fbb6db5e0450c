"""Where things that are slow to make are kept from one run to the next."""

import os
from pathlib import Path


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "lvwfst")
    return Path(os.environ.get("LVWFST_CACHE") or usual)
