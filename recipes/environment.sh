# Source this to get lvwfst from this checkout: `use_lvwfst [EXTRAS]` makes a virtual environment and installs into it.
# LVWFST_VENV names the environment's folder, and PYTHON the interpreter to make it with.
# The other functions get what only the tests and the corpora need.

LVWFST_ROOT=$(CDPATH= cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

use_lvwfst() {
  local extras=${1:+[$1]} python=${PYTHON:-python3} venv=${LVWFST_VENV:-$LVWFST_ROOT/.venv}
  if [[ ! -x $venv/bin/pip ]]; then
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
      { echo "lvwfst needs Python 3.11 or later. Name one in PYTHON." >&2; return 1; }
    "$python" -m venv "$venv"
  fi
  export PATH=$venv/bin:$PATH
  # The install is editable, so only a change to native code or dependencies needs another.
  local sources stamp=$venv/installed$extras
  sources=$(cd "$LVWFST_ROOT" && pwd && find csrc lvwfst pyproject.toml setup.py -type f \
    \( -path 'csrc/*' -o -name '*.p[xy][dx]' -o -name pyproject.toml -o -name setup.py \) -exec cksum {} + | sort)
  if [[ $sources != "$(cat "$stamp" 2>/dev/null)" ]] || ! python -P -c 'import lvwfst.search.frame._loop' 2>/dev/null; then
    echo "Installing lvwfst into $venv. Building its C++ takes a minute or two." >&2
    pip install --quiet --disable-pip-version-check --editable "$LVWFST_ROOT$extras" >&2
    echo "$sources" > "$stamp"
  fi
}

# After use_lvwfst. On Linux a plain `pip install torch` brings gigabytes of CUDA.
use_torch() {
  local install=(pip install --quiet --disable-pip-version-check) version=2.13.0
  # pip's own sources come first, since they may be all that it can reach.
  python -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("torch"))' ||
    "${install[@]}" "torch==$version+cpu" 2> /dev/null ||
    "${install[@]}" "torch==$version" --index-url "${LVWFST_TORCH_INDEX:-https://download.pytorch.org/whl/cpu}"
  "${install[@]}" transformers
}

# `install_debian_packages NAME...` installs those that are missing, through sudo unless the user is root.
install_debian_packages() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$@" 2> /dev/null | grep -cx installed) == "$#" ]] && return
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  if ! command -v apt-get > /dev/null || ! command -v "${as_root[0]}" > /dev/null; then
    echo "This needs Debian's packages $*. Install them with apt-get, as root." >&2
    return 1
  fi
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@" > /dev/null
}

# `install_conda_package NAME SPEC PROGRAM` puts a package of conda-forge in the folder NAME of the environment.
install_conda_package() {
  local prefix=${LVWFST_VENV:-$LVWFST_ROOT/.venv}/$1 client
  [[ -x $prefix/bin/$3 ]] && return
  client=$(type -P micromamba || type -P mamba || type -P conda) ||
    { echo "$1 comes from conda-forge. Put micromamba, mamba or conda on the PATH." >&2; return 1; }
  "$client" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$2" >&2
}

# Names the folder of Kaldi's programs in LVWFST_KALDI, unless the user has. lvwfst itself never needs them.
use_kaldi() {
  [[ -n ${LVWFST_KALDI:-} ]] && return
  install_conda_package kaldi 'kaldi=5.5.1172=cpu*' gmm-latgen-faster
  export LVWFST_KALDI=${LVWFST_VENV:-$LVWFST_ROOT/.venv}/kaldi/bin
}

# Makes LVWFST_CORPORA a whole path, for tests that run in a copy of the checkout. tests/conftest.py has the same default.
use_corpora() {
  LVWFST_CORPORA=$(realpath -m "${LVWFST_CORPORA:-$LVWFST_ROOT/../shared/data}")
  export LVWFST_CORPORA
}
