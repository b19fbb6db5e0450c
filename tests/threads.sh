#!/usr/bin/env bash
# Runs the tests of threads under ThreadSanitizer, in a copy of the checkout. Needs GCC on Linux.
# LVWFST_THREAD_COPY names a copy that `checked_copy.sh FOLDER thread` has already built.
set -euo pipefail
source "$(dirname "$0")/../recipes/environment.sh"
use_lvwfst test

copy=${LVWFST_THREAD_COPY:-}
if [[ -z $copy ]]; then
  copy=$(mktemp -d)
  trap 'rm -rf "$copy"' EXIT
  PYTHON=python "$LVWFST_ROOT/tests/checked_copy.sh" "$copy" thread
fi
cd "$copy"

# Python is not built with the sanitizer, so its run time must come first, and with it the C++ one for exceptions.
LD_PRELOAD="$(g++ -print-file-name=libtsan.so) $(g++ -print-file-name=libstdc++.so)" \
  TSAN_OPTIONS=halt_on_error=1 OMP_NUM_THREADS=1 PYTHONPATH=$copy \
  python -m pytest --quiet --capture=sys tests/test_threads.py tests/lm/test_prune.py tests/g2p/test_languages.py \
  tests/search/test_sections.py \
  -k 'thread or relative_entropies' "$@"
