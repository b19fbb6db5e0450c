#!/usr/bin/env bash
# Builds the folder that LVWFST_CORPORA names from the public sources. docs/development.md describes the parts.
# Run it again to go on after a stop. LVWFST_MIRROR names the URL of a folder that has the downloads.
# Usage: recipes/corpora.sh FOLDER [PART...]
set -euo pipefail
if (($# == 0)); then
  echo "Usage: $0 FOLDER [PART...]" >&2
  exit 2
fi
source "$(dirname "$0")/environment.sh"
use_lvwfst test

# Each of these is large, so it is installed only for the part that uses it.
if [[ $1 != -* ]]; then
  parts=" ${*:2} "
  if (($# == 1)) || [[ $parts == *' kaldi '* ]]; then use_kaldi; fi
  if (($# == 1)) || [[ $parts == *' wav2vec2 '* ]]; then use_torch; fi
fi
PYTHONPATH=$LVWFST_ROOT exec python -P -m recipes.corpora "$@"
