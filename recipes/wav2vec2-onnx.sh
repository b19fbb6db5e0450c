#!/usr/bin/env bash
# Converts wav2vec2-base-960h to ONNX in int8 once, compiles it with the en-us LM, and transcribes speech.
# Usage: recipes/wav2vec2-onnx.sh [AUDIO...]
# WORK names the folder for the model and the graph. LM names another LM, or none.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
work=${WORK:-$LVWFST_ROOT/work} lm=${LM:-en-us}
model=$work/wav2vec2-onnx graph=$work/wav2vec2-onnx-$(basename "$lm")

# Only converting needs torch.
if [[ ! -d $model ]] && ! python -c 'import onnxruntime, onnx, torch, transformers' 2> /dev/null; then
  use_lvwfst onnx
  use_torch >&2
fi
command -v lvwfst > /dev/null && python -c 'import onnxruntime' 2> /dev/null || use_lvwfst onnx
[[ -d $model ]] || lvwfst convert-model facebook/wav2vec2-base-960h -o "$model"
[[ -f $graph/manifest.json && ! $lm -nt $graph/manifest.json ]] || lvwfst compile --model "$model" --lm "$lm" -o "$graph"
if (($# == 0)); then
  echo "No audio was named, so here is the sample, which is synthetic speech." >&2
  set -- "$LVWFST_ROOT/recipes/samples/synthetic-train.flac"
fi
lvwfst decode "$graph" "$@"
