#!/usr/bin/env bash
# Transcribes speech in 25 languages with Parakeet TDT. The first run installs lvwfst, and prepares the model.
# Usage: recipes/transcribe.sh AUDIO... [--hotwords FILE] [any other flag of `lvwfst decode`]
# WORK names the folder for the model and its graph.
set -euo pipefail
usage() { sed -n '2,4s/^# //p' "$0"; }
(($#)) || { usage >&2; exit 2; }
[[ $1 != -h && $1 != --help ]] || { usage; exit; }
source "$(dirname "$(realpath "$0")")/environment.sh"
checkpoint=nvidia/parakeet-tdt-0.6b-v3
work=${WORK:-$LVWFST_ROOT/work}
model=$work/parakeet-tdt
graph=$work/parakeet-tdt-graph

# Each step's result appears only when it is whole, so a run that was stopped goes on from that step.
prepare() {
  # Runs that start together take turns, by a lock on descriptor 9. macOS has no `flock` command.
  "${PYTHON:-python3}" -I -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)'
  use_lvwfst onnx
  if [[ ! -d $model ]]; then
    echo "Preparing $checkpoint in $work, once. The download has 2.5 GB."
    # The hub's client shows how far the download is. If that fails, `convert-model` says why.
    python -P -c 'import sys; sys.excepthook = lambda *error: None
import huggingface_hub; huggingface_hub.hf_hub_download(*sys.argv[1:])' "$checkpoint" model.safetensors || true
    lvwfst convert-model "$checkpoint" -o "$model"
  fi
  # With no LM, the graph suits all the model's languages.
  lvwfst info "$graph" > /dev/null 2>&1 || lvwfst compile --model "$model" --lm none -o "$graph"
}

mkdir -p "$work"
# stdin may hold the audio, and stdout gets the transcripts alone.
prepare < /dev/null >&2 9> "$work/parakeet-tdt.lock"
exec lvwfst decode --model "$model" "$graph" "$@"
