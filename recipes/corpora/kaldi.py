"""Small Kaldi models, with Kaldi's own graphs and results. Its programs and its stock scripts make them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from lvwfst.base.problems import Error, log
from recipes.corpora import sources
from recipes.corpora.archives import files_in, lacking
from recipes.corpora.job import Job
from recipes.corpora.kaldi_inputs import write_inputs

_STOCK = "egs/wsj/s5/"
# What the corpora keep of the recipe's folder
_KEPT = [
    "conf",
    "data/lang_test",
    "data/local/dict",
    "data/local/*.arpa.gz",
    *(f"exp/*/{name}" for name in ("cmvn_opts", "final.mat", "final.mdl", "phones.txt", "splice_opts", "tree")),
    "exp/chain/graph",
    "exp/tri1/graph",
    "reference",
]


def _search_path() -> str:
    """Some of Kaldi's scripts call `python`, and most call Perl."""
    path = os.pathsep.join(
        filter(None, [os.getenv("LVWFST_KALDI"), os.path.dirname(sys.executable), os.getenv("PATH")])
    )
    if not shutil.which("gmm-est", path=path):
        raise Error("kaldi: this part needs Kaldi's programs. Name their folder in LVWFST_KALDI.")
    if not shutil.which("perl", path=path):
        raise Error("kaldi: Kaldi's scripts need Perl. Install it.")
    return os.pathsep.join(map(os.path.abspath, path.split(os.pathsep)))


def _unpack_scripts(archive: Path, recipe: Path) -> None:
    for name, data in files_in(archive, lambda name: name.startswith((f"{_STOCK}steps/", f"{_STOCK}utils/"))):
        script = recipe / name.removeprefix(_STOCK)
        script.parent.mkdir(parents=True, exist_ok=True)
        script.write_bytes(data)
        script.chmod(0o755)
    if not (recipe / "steps/train_mono.sh").exists():
        raise lacking(archive, f"the scripts of {_STOCK}")
    # Kaldi's scripts source this. Links are not unpacked, so run.pl is only in utils/parallel.
    (recipe / "path.sh").write_text('export PATH="$PWD/utils:$PWD/utils/parallel:$PATH" LC_ALL=C\n')


def _run(script: str, recipe: Path, search_path: str) -> None:
    output = recipe / f"{script}.log"
    log.info(f"Running {script}. Its log is {output}")
    environment = {**os.environ, "PATH": search_path, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with output.open("wb") as file:
        command = ["bash", str(Path(__file__).with_name(script))]
        done = subprocess.run(command, cwd=recipe, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    if done.returncode:
        raise Error(f"{output}: {script} failed with status {done.returncode}. The end of this log says why.")


def build_kaldi(job: Job) -> None:
    if re.search(r"[^\w/.+@-]", str(job.corpora)):
        raise Error(f"{job.corpora}: Kaldi's scripts fail on blanks or punctuation in a path. Move the folder.")
    search_path, recipe = _search_path(), job.draft / "recipe"
    _unpack_scripts(job.downloads.get(sources.KALDI), recipe)
    write_inputs(job, recipe)
    _run("kaldi_train.sh", recipe, search_path)
    _run("kaldi_reference.sh", recipe, search_path)
    for path in [path for pattern in _KEPT for path in recipe.glob(pattern)]:
        target = job.draft / "kaldi" / path.relative_to(recipe)
        target.parent.mkdir(parents=True, exist_ok=True)
        # Copying turns a link, such as final.mdl, into a file.
        (shutil.copytree if path.is_dir() else shutil.copy)(path, target)
