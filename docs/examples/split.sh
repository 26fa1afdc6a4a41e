#!/usr/bin/env bash
# Filters each file of a survey in a run of its own. Usage: split.sh FILE.sgy...
# Under Slurm (sbatch --array=0-99 split.sh survey/*.sgy), each task takes the file with its number.
set -euo pipefail

files=("$@")
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then files=("${files[SLURM_ARRAY_TASK_ID]}"); fi

for file in "${files[@]}"; do
    name=${file%.sgy}
    # sukloptimize looks along the line, where suklfilter alone would judge each shot by itself.
    suklread "$file" | sukloptimize picks="$name.picks" > /dev/null
    suklfilter infile="$file" picks="$name.picks" outfile="$name-clean.sgy" report="$name.txt"
done
