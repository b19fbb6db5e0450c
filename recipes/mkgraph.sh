#!/usr/bin/env bash
# Stands in for Kaldi's utils/mkgraph.sh: the same arguments, and the same files in the graph's folder.
set -euo pipefail

usage() {
  echo "Usage: $0 [--transition-scale 1.0] [--self-loop-scale 0.1] [--remove-oov] LANG MODEL_FOLDER GRAPH_FOLDER" >&2
  exit 1
}

transition_scale=1.0 self_loop_scale=0.1 flags=()
while [[ ${1:-} == --* ]]; do
  case $1 in
    --transition-scale) transition_scale=${2:-} && shift ;;
    --self-loop-scale) self_loop_scale=${2:-} && shift ;;
    --remove-oov) flags+=("$1") ;;
    --mono | --left-biphone | --quinphone) ;; # The tree says which it is.
    *) usage ;;
  esac
  shift || usage
done
[[ $# == 3 ]] || usage
lang=$1 model=$2 graph=$3

if [[ -f $model/frame_subsampling_factor && $self_loop_scale == 0.1 ]]; then
  echo "warning: $model looks like a chain model, and those need --self-loop-scale 1.0." >&2
fi
if ! command -v lvwfst > /dev/null; then
  # A recipe may link to this script from its utils/.
  source "$(dirname "$(realpath "$0")")/environment.sh"
  use_lvwfst
fi

mkdir -p "$graph"
work=$(mktemp -d "$graph/.lvwfst.XXXXXX")
trap 'rm -rf "$work"' EXIT
lvwfst compile --model "$model" --lang "$lang" -o "$work/graph" \
  --transition-scale "$transition_scale" --self-loop-scale "$self_loop_scale" ${flags[@]+"${flags[@]}"}
lvwfst export "$work/graph" "$graph"
