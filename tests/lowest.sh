#!/usr/bin/env bash
# Builds the last commit and runs its tests with the lowest version that pyproject.toml allows of each dependency.
# Arguments go to pytest. LVWFST_LOWEST names the folder, which is kept. It takes 7 GB, most of that for torch.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=${LVWFST_LOWEST:-$root/.venv/lowest}
git init --quiet "$folder/source"
cd "$folder/source"
git fetch --quiet "$root" HEAD
git checkout --quiet --force --detach FETCH_HEAD

[[ -x ../venv/bin/pip ]] || "${PYTHON:-python3}" -m venv ../venv
source ../venv/bin/activate
export PIP_DISABLE_PIP_VERSION_CHECK=1 OMP_NUM_THREADS=1

# Each bound becomes a pin, so it must name a release. The test tools take the newest version that fits.
python - > ../requirements.txt <<'PYTHON'
import tomllib

with open("pyproject.toml", "rb") as file:
    settings = tomllib.load(file)
extras = settings["project"]["optional-dependencies"]
for_users = [requirement for name in ("cluster", "neural", "onnx", "report") for requirement in extras[name]]
for requirement in settings["build-system"]["requires"] + settings["project"]["dependencies"] + for_users:
    versions, semicolon, marker = requirement.partition(";")
    if ">=" not in versions:
        raise SystemExit(f"pyproject.toml: {requirement} has no lower bound. Give it one.")
    print(versions.replace(">=", "==") + semicolon + marker)
print(*(tool for tool in extras["test"] if not tool.startswith("lvwfst")), sep="\n")
PYTHON
CPPFLAGS=-g0 pip install --quiet --requirement ../requirements.txt
pip install --quiet --no-deps pyctcdecode==0.5.0 pygtrie
pip install --quiet --no-deps --no-build-isolation --editable .

python -m pytest --quiet "$@"
