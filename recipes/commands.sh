#!/usr/bin/env bash
# Recognizes voice commands from a grammar or a list of phrases. Other speech comes out as <unk>.
# Usage: recipes/commands.sh GRAMMAR GRAPH [AUDIO...]
set -euo pipefail
usage="Usage: $0 GRAMMAR GRAPH [AUDIO...]"
grammar=${1:?$usage} graph=${2:?$usage}

lvwfst compile --model "${MODEL:-en-us}" --grammar "$grammar" -o "$graph"
if (($# > 2)); then lvwfst decode "$graph" "${@:3}"; fi
