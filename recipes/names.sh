#!/usr/bin/env bash
# Adds names to the vocabulary and favours them. NAMES has one word a line, each perhaps with its phones.
# Usage: recipes/names.sh NAMES GRAPH [AUDIO...]
set -euo pipefail
usage="Usage: $0 NAMES GRAPH [AUDIO...]"
names=${1:?$usage} graph=${2:?$usage}

lvwfst compile --model "${MODEL:-en-us}" --lm "${LM:-en-us}" --add-words "$names" -o "$graph"
if (($# > 2)); then
  lvwfst decode "$graph" "${@:3}" --hotwords <(awk '!/^;;;/ { sub(/\([0-9]+\)$/, "", $1); print $1 }' "$names")
fi
