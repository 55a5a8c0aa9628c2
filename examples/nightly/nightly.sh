#!/bin/sh
# One night on one bench: test the panel, follow the trend, build the Allure report.
#
#   PANELHIL_BENCH=bench.toml nightly.sh RESULTS PANEL [options of `panelhil run`]
#
# Start it in the lab's folder: the run takes the lab's own test cases, panels and settings from there.
# RESULTS must outlive the night: the trend and Allure's history are read from it.
# Exits 0 only if the run passed and the trend found nothing.
set -u

if [ $# -lt 2 ] || [ -z "${PANELHIL_BENCH:-}" ]; then
    # With no bench named, panelhil would use the simulator, and every night would pass.
    echo "usage: PANELHIL_BENCH=FILE|sim $0 RESULTS PANEL [options of panelhil run]" >&2
    exit 2
fi
mkdir -p -- "$1" && results=$(CDPATH='' cd -- "$1" && pwd) || exit 2
panel=$2
shift 2
name=$(date -u +%Y%m%d-%H%M%S)-$$
night=$results/$name
mkdir "$night" || exit 2
ln -sfn "$name" "$results/latest"
status=0

# A shell does not pass signals on. The run must get them, and be waited for while it powers the panel down.
panelhil run "$panel" --report-dir "$night" "$@" &
run=$!
trap 'kill -TERM "$run"; wait "$run"; exit 1' HUP INT TERM
wait "$run" || status=1
trap - HUP INT TERM

# Rehearsals on the simulator are no concern of a real bench's night.
only=--real
[ "$PANELHIL_BENCH" = sim ] && only=
panelhil trend "$results" --panel "$panel" $only --max-age 12 \
    --html "$night/trend.html" --csv "$night/trend.csv" || status=1

if command -v node >/dev/null; then
    panelhil report "$night" --output "$night/allure.html" --history "$results/allure-history.jsonl" || status=1
else
    echo "No Allure report: Node.js is not on PATH." >&2
fi
echo "Results: $night"
exit "$status"
