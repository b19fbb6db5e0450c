#!/usr/bin/env bash
# Cross-compiles the checkout for aarch64, and runs the tests of the kernels and the searches under qemu-user.
# Needs Debian on x86-64, and micromamba. Arguments go to pytest, in the place of the usual files.
# LVWFST_AARCH64 names the folder, which is kept, so that a later run rebuilds only what has changed.
# Usage: tests/aarch64.sh [PYTEST ARGUMENTS]
set -euo pipefail
source "$(dirname "$0")/../recipes/environment.sh"
folder=$(realpath -m "${LVWFST_AARCH64:-$LVWFST_ROOT/.venv/aarch64}") version=3.13
export PIP_DISABLE_PIP_VERSION_CHECK=1

# Prints a list of pyproject.toml as a requirements file.
requirements() {
  "$folder/tools/bin/python" -c 'import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)[sys.argv[1]][sys.argv[2]], sep="\n")' "$@" < "$LVWFST_ROOT/pyproject.toml"
}

# Cython and pip run on the host, which is many times as fast.
install_tools() {
  "${PYTHON:-python3}" -m venv "$folder/tools"
  "$folder/tools/bin/pip" install --quiet --requirement <(requirements build-system requires)
}

# The tests' oracle is OpenFst, and only conda-forge has its Python module for aarch64. So Python comes from there too.
install_python() {
  local channel=(--platform linux-aarch64 --override-channels --channel conda-forge)
  rm -rf "$folder"/{arm,pynini}
  micromamba create --yes --no-pyc "${channel[@]}" --prefix "$folder/arm" "python=$version" openfst=1.8.4 > /dev/null
  # From a lock file, pynini comes without Graphviz. To add it to that environment, micromamba would run its Python.
  micromamba search --json "${channel[@]}" "pynini=2.1.7=py${version/./}*" |
    "$folder/tools/bin/python" -c 'import json, sys
print("@EXPLICIT\n{url}#{md5}".format_map(json.load(sys.stdin)["result"]["pkgs"][0]))' > "$folder/pynini.txt"
  micromamba create --yes --no-pyc "${channel[@]}" --prefix "$folder/pynini" --file "$folder/pynini.txt" > /dev/null
  cp -r "$folder/pynini/lib/python$version" "$folder/arm/lib"
  # pip would judge pynini's marker by the host.
  "$folder/tools/bin/pip" install --quiet --no-compile --target "$folder/arm/wheels" --only-binary :all: \
    --python-version "$version" --platform=manylinux{2014,_2_27,_2_28}_aarch64 \
    --requirement <(requirements project dependencies | grep -v ^pynini) pytest
  # With this script as its argv[0], Python starts its own children through qemu too.
  cat > "$folder/arm/bin/emulated" << SCRIPT
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu -0 "\$0" "$folder/arm/bin/python$version" "\$@"
SCRIPT
  chmod +x "$folder/arm/bin/emulated"
}

build() {
  # Only a file whose content has changed gets a new time.
  rsync --recursive --checksum --delete --exclude='*.so' --exclude=__pycache__ \
    "$LVWFST_ROOT"/{csrc,lvwfst,tests,recipes,README.md,LICENSE,pyproject.toml,setup.py} .
  CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ CPPFLAGS="-I$folder/arm/include/python$version" \
    LDSHARED='aarch64-linux-gnu-gcc -shared' LDCXXSHARED='aarch64-linux-gnu-g++ -shared' \
    SETUPTOOLS_EXT_SUFFIX=.cpython-${version/./}-aarch64-linux-gnu.so \
    "$folder/tools/bin/python" setup.py --quiet build_ext --inplace > build.log 2>&1 || { cat build.log; exit 1; }
}

install_debian_packages g++-aarch64-linux-gnu qemu-user rsync pocketsphinx-testdata
if [[ ! -x $folder/arm/bin/emulated ]]; then
  command -v micromamba > /dev/null || { echo "$0 needs micromamba on the PATH. Install it." >&2; exit 1; }
  install_tools
  install_python
fi
use_corpora
mkdir -p "$folder/source"
cd "$folder/source"
build

if (($# == 0)); then
  set -- tests/acoustic/test_scores.py tests/search/test_{static,topologies,ctc}.py \
    tests/kaldi/test_models.py::test_every_kernel_gives_kaldis_likelihoods
fi
unset PYTHONDONTWRITEBYTECODE OPENBLAS_CORETYPE
export PYTHONPATH=$folder/source:$folder/arm/wheels OMP_NUM_THREADS=1
"$folder/arm/bin/emulated" -c 'import platform, lvwfst.base._simd as simd; print(platform.machine(), *simd.available())'
"$folder/arm/bin/emulated" -m pytest --quiet "$@"
