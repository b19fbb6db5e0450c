#!/usr/bin/env bash
# Exports wav2vec2-base-960h to ONNX once, compiles it with the en-us LM, and transcribes speech with no torch.
# Usage: recipes/wav2vec2-onnx.sh [AUDIO...]
# WORK names the folder for the model and the graph. LM names another LM, or none.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
work=${WORK:-$LVWFST_ROOT/work} lm=${LM:-en-us}
model=$work/wav2vec2-onnx graph=$work/wav2vec2-onnx-$(basename "$lm")

export_model() (
  local python=python
  if ! python -c 'import onnx, torch, transformers' 2> /dev/null; then
    echo "Only the export needs torch, so it gets an environment that is removed afterwards." >&2
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    python -m venv "$scratch"
    python=$scratch/bin/python
    "$python" -m pip install --quiet --disable-pip-version-check onnx 'torch>=2.5' transformers >&2
  fi
  "$python" "$LVWFST_ROOT/recipes/export_wav2vec2.py" facebook/wav2vec2-base-960h "$model"
)

command -v lvwfst > /dev/null && python -c 'import onnxruntime' 2> /dev/null || use_lvwfst onnx
[[ -f $model/model.onnx ]] || export_model
[[ -f $graph/manifest.json && ! $lm -nt $graph/manifest.json ]] || lvwfst compile --model "$model" --lm "$lm" -o "$graph"
if (($# == 0)); then
  echo "No audio was named, so here is the sample, which is synthetic speech." >&2
  set -- "$LVWFST_ROOT/recipes/samples/synthetic-train.flac"
fi
lvwfst decode "$graph" "$@"
