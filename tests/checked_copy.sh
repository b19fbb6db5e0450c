#!/usr/bin/env bash
# Copies the checkout into an empty folder, and builds it there under AddressSanitizer and UBSan, with clang, or under
# ThreadSanitizer, with GCC. Needs Linux.
# It has build tools of its own, so that it can run while lvwfst's environment is being installed.
# Usage: tests/checked_copy.sh FOLDER [thread]
set -euo pipefail
copy=${1:?"Usage: $0 FOLDER [thread]"}
if [[ ${2:-} == thread ]]; then
  # Clang 14's run time for it crashes when it is preloaded.
  export CC=gcc CXX=g++ LVWFST_SANITIZERS=-fsanitize=thread
else
  export CC=clang CXX=clang++
  # The counters show a fuzzer which branches an input takes. Atheris's run time lacks the two checks of C++ types.
  export LVWFST_SANITIZERS='-fsanitize=address,undefined -fno-sanitize=vptr,function -fno-sanitize-recover=all
    -fsanitize-coverage=inline-8bit-counters,pc-table'
fi
export LDSHARED="$CC -shared" LDCXXSHARED="$CXX -shared"

tar -C "$(dirname "$0")/.." --exclude='*.so' --exclude=__pycache__ \
  -c csrc lvwfst tests recipes README.md LICENSE pyproject.toml setup.py | tar -C "$copy" -x
cd "$copy"
"${PYTHON:-python3}" -m venv tools
tools/bin/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])' |
  xargs tools/bin/pip install --quiet --disable-pip-version-check
tools/bin/python setup.py --quiet build_ext --inplace > build.log 2>&1 || { cat build.log; exit 1; }
