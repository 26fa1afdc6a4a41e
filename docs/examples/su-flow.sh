#!/usr/bin/env bash
# Needs Seismic Unix. Usage: su-flow.sh shots.su
set -euo pipefail

# Find the regions on the raw shots, and filter the gained ones.
sukloptimize < "$1" | sugain tpow=2 | suklfilter noise=roll.su > clean.su

suwind < clean.su count=96 | supsimage perc=98 title="Filtered" > clean.ps
suwind < roll.su count=96 | supsimage perc=98 title="Removed" > roll.ps
