#!/usr/bin/env bash
# Compiles English and decodes the sample with the lvwfst that is installed beside `python`.
# Nothing but that environment's programs is on lvwfst's PATH, so it can reach no compiler.
# Usage: tests/main_job.sh [FLAGS OF `lvwfst compile`]
set -euo pipefail
sample=$(cd "$(dirname "$0")/.." && pwd)/recipes/samples/synthetic-train.flac
programs=$(python -c 'import sysconfig; print(sysconfig.get_path("scripts"))') folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

PATH=$programs lvwfst --quiet compile --model en-us "$@" -o "$folder/graph"
PATH=$programs lvwfst decode "$folder/graph" "$sample" | tee "$folder/text"
grep -q "seven in the morning" "$folder/text"
