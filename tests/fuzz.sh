#!/usr/bin/env bash
# Fuzzes the parsers: each target for SECONDS of CPU time, or without that on a few inputs that are always the same.
# Needs clang on Linux, and Kaldi's programs. tests/fuzz/targets.py lists the targets.
# LVWFST_FUZZ_FOLDER keeps corpora and findings, and a later run goes on from there until SECONDS are used up.
# LVWFST_CHECKED_COPY names a copy that checked_copy.sh has already built.
# Usage: tests/fuzz.sh [SECONDS] [TARGET...]
set -euo pipefail
source "$(dirname "$0")/../recipes/environment.sh"
use_lvwfst test
# Naming the `fuzz` extra above would build lvwfst once more.
python -c 'import atheris' 2> /dev/null || pip install --quiet --disable-pip-version-check 'atheris>=3.0'

seconds=0
if [[ ${1:-} =~ ^[0-9]+$ ]]; then
  seconds=$1
  shift
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
folder=$(realpath -m "${LVWFST_FUZZ_FOLDER:-$scratch/targets}") copy=${LVWFST_CHECKED_COPY:-} status=0
export OMP_NUM_THREADS=1 PYTHONHASHSEED=0

cd "$LVWFST_ROOT"
python_targets=$(python -m tests.fuzz.targets python "$@") native_targets=$(python -m tests.fuzz.targets native "$@")
if [[ -n $python_targets ]]; then
  python -m tests.fuzz "$folder" "$seconds" $python_targets || status=$?
fi
if [[ -n $native_targets ]]; then
  if [[ -z $copy ]]; then
    mkdir "${copy:=$scratch/copy}"
    PYTHON=python tests/checked_copy.sh "$copy"
  fi
  cd "$copy"
  # Atheris's run time joins libFuzzer to the sanitizers. It looks for the mutator only as it is loaded.
  atheris=$(python -c 'import atheris; print(atheris.path())')
  preload=("$atheris/asan_with_fuzzer.so" "$atheris"/atheris/custom_mutator.*.so "$(clang -print-file-name=libstdc++.so)")
  # Python's own allocator would hide small objects from the sanitizer. Without their stacks, allocations are quicker.
  LD_PRELOAD=${preload[*]} PYTHONMALLOC=malloc PYTHONPATH=$copy UBSAN_OPTIONS=print_stacktrace=1 \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:allow_addr2line=1:malloc_context_size=0:quarantine_size_mb=16 \
    python -m tests.fuzz "$folder" "$seconds" $native_targets || status=$?
fi
exit "$status"
