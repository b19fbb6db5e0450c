#!/usr/bin/env bash
# Stands in for Kaldi's utils/mkgraph.sh: the same arguments, and the same files in the graph's folder.
set -euo pipefail

usage() {
  echo "Usage: $0 [--transition-scale 1.0] [--self-loop-scale SCALE] [--remove-oov] LANG MODEL_FOLDER GRAPH_FOLDER" >&2
  exit 1
}

# HCLG.fst is the same at any frame rate, and a chain tree's folder may not tell it.
flags=(--frame-shift 0.01)
while [[ ${1:-} == --* ]]; do
  case $1 in
    --transition-scale | --self-loop-scale) flags+=("$1" "${2:-}") && shift ;;
    --remove-oov) flags+=("$1") ;;
    --mono | --left-biphone | --quinphone) ;; # The tree says which it is.
    *) usage ;;
  esac
  shift || usage
done
[[ $# == 3 ]] || usage
lang=$1 model=$2 graph=$3

if ! command -v lvwfst > /dev/null; then
  # A recipe may link to this script from its utils/.
  source "$(dirname "$(realpath "$0")")/environment.sh"
  use_lvwfst
fi

mkdir -p "$graph"
work=$(mktemp -d "$graph/.lvwfst.XXXXXX")
trap 'rm -rf "$work"' EXIT
lvwfst compile --model "$model" --lang "$lang" -o "$work/graph" "${flags[@]}"
lvwfst export "$work/graph" "$graph"
