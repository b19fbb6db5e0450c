#!/usr/bin/env bash
# Installs the last commit as a stranger would, outside the checkout, and compiles and decodes with it.
# A wheel is installed with no compiler on the PATH, and with only wheels for its dependencies. It needs Linux.
# LVWFST_WHEELS names a folder to keep the wheel in.
# Usage: tests/installed.sh sdist|wheel|git [PYTHON]
set -euo pipefail
source "$(dirname "$0")/../recipes/environment.sh"
kind=${1:-} python=${2:-python3}
[[ $kind =~ ^(sdist|wheel|git)$ ]] || { echo "Usage: $0 sdist|wheel|git [PYTHON]" >&2; exit 2; }
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
wheels=${LVWFST_WHEELS:+$(realpath -m "$LVWFST_WHEELS")}
"$python" -m venv "$folder/venv"
"$python" -m venv "$folder/tools"
cd "$folder"
export PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH

# With no flag, `build` makes the wheel from the sdist, which tests both.
build() {
  git clone --quiet "$LVWFST_ROOT" source
  tools/bin/pip install --quiet build
  tools/bin/python -m build "$@" --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
  rm -rf source
}

# Tags the wheel with the oldest Linux that it can run on.
repair() {
  tools/bin/pip install --quiet auditwheel
  LVWFST_VENV=$folder install_conda_package patchelf patchelf patchelf
  PATH=$folder/patchelf/bin:$PATH tools/bin/auditwheel repair --wheel-dir repaired dist/*.whl
  [[ -z $wheels ]] || { mkdir -p "$wheels" && cp repaired/*.whl "$wheels"; }
}

case $kind in
  git) venv/bin/pip install --quiet "git+file://$LVWFST_ROOT" ;;
  sdist)
    build --sdist
    venv/bin/pip install --quiet dist/*.tar.gz
    ;;
  wheel)
    build
    repair
    PATH=$folder/venv/bin pip install --quiet --only-binary :all: repaired/*.whl
    ;;
esac

export PATH=$folder/venv/bin:$PATH
"$LVWFST_ROOT/tests/main_job.sh"
package=$(python -c 'import lvwfst; print(lvwfst.__path__[0])')
[[ $package == "$folder"/* && -f $package/py.typed && -f $package/search/frame/_loop.pyi ]]
[[ $(lvwfst --version) == *" $(python -c 'import importlib.metadata as m; print(m.version("lvwfst"))')" ]]
