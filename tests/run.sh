#!/usr/bin/env bash
# Installs lvwfst with its test tools, and runs the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/../recipes/environment.sh"
use_lvwfst test

cd "$LVWFST_ROOT"
# Each core has a worker, so the threads of numpy and torch would only wait for each other.
export OMP_NUM_THREADS=1
python -m pytest --quiet --numprocesses=auto --maxprocesses=4 --dist=loadfile "$@"
