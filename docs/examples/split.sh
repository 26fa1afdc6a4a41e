#!/usr/bin/env bash
# Filters each file of a survey in a run of its own. Usage: split.sh FILE.sgy...
# Under Slurm (sbatch --array=0-99 split.sh survey/*.sgy), each task takes the file with its number.
set -euo pipefail

files=("$@")
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then files=("${files[SLURM_ARRAY_TASK_ID]}"); fi

for file in "${files[@]}"; do
    suklfilter infile="$file" outfile="${file%.sgy}-clean.sgy" report="${file%.sgy}.txt"
done
