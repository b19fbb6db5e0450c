#!/usr/bin/env bash
# Copies the checkout into an empty folder, and builds it there under AddressSanitizer and UBSan. Needs GCC on Linux.
# It has build tools of its own, so that it can run while lvwfst's environment is being installed.
# Usage: tests/checked_copy.sh FOLDER
set -euo pipefail
copy=${1:?"Usage: $0 FOLDER"}

tar -C "$(dirname "$0")/.." --exclude='*.so' --exclude=__pycache__ \
  -c csrc lvwfst tests recipes README.md LICENSE pyproject.toml setup.py | tar -C "$copy" -x
cd "$copy"
"${PYTHON:-python3}" -m venv tools
tools/bin/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])' |
  xargs tools/bin/pip install --quiet --disable-pip-version-check
LVWFST_CHECKED_BUILD=1 tools/bin/python setup.py --quiet build_ext --inplace > build.log 2>&1 || { cat build.log; exit 1; }
