#!/usr/bin/env bash
# Filters each file of a survey in a pipe of its own. Usage: split.sh FILE.sgy...
# Under Slurm (sbatch --array=0-99 split.sh survey/*.sgy), each task takes the file with its number.
set -euo pipefail

files=("$@")
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then files=("${files[SLURM_ARRAY_TASK_ID]}"); fi

for file in "${files[@]}"; do
    # Only a pipe that ran to its end gives the result its name.
    suklread "$file" | suklfilter report="${file%.sgy}.txt" | suklwrite "${file%.sgy}.tmp" like="$file"
    mv "${file%.sgy}.tmp" "${file%.sgy}-clean.sgy"
done
