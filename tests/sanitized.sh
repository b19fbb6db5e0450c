#!/usr/bin/env bash
# Runs the tests of native code under AddressSanitizer and UBSan, in a copy of the checkout. Needs clang on Linux.
# LVWFST_CHECKED_COPY names a copy that checked_copy.sh has already built.
set -euo pipefail
source "$(dirname "$0")/../recipes/environment.sh"
use_lvwfst test

use_corpora
copy=${LVWFST_CHECKED_COPY:-}
if [[ -z $copy ]]; then
  copy=$(mktemp -d)
  trap 'rm -rf "$copy"' EXIT
  PYTHON=python "$LVWFST_ROOT/tests/checked_copy.sh" "$copy"
fi
cd "$copy"

# Python is not built with the sanitizer, so its run time must come first, and with it the C++ one for exceptions.
LD_PRELOAD="$(clang -print-file-name="libclang_rt.asan-$(uname -m).so") $(clang -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:allow_addr2line=1 OMP_NUM_THREADS=1 PYTHONPATH=$copy \
  python -m pytest --quiet --capture=sys --numprocesses=auto --maxprocesses=4 --dist=loadfile \
  tests/graph/test_damage.py tests/formats/test_{arpa,damaged_files,kenlm,openfst,sphinx_dmp}.py \
  tests/acoustic/test_{damage,scores}.py tests/lm/test_{prune,store}.py \
  tests/kaldi/test_{damage,random_models}.py tests/lattice/test_determinization.py \
  tests/compiler/test_fst.py::test_factoring_finds_hmms_of_any_shape \
  tests/compiler/test_engines.py tests/lattice/test_{algorithms,decoded,files}.py \
  tests/search/test_{backoff,ctc,hotword_lists,hotwords,look_ahead,rejection,score_checks,search_graph,searches,slots,static}.py tests/g2p \
  tests/search/test_{stream,successor_records,token_lm,topologies,two_pass,whole_lm}.py \
  tests/search/test_{label,restarts,transducer_uses}.py tests/compiler/test_folded.py "$@"
