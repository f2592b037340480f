#!/bin/sh
# Redraw the pictures in docs/ with the installed meshrot.
set -e
cd "$(dirname "$0")/.."
for picture in steps.png turns.gif; do
    meshrot preview sample_models/airplane.stl --angles 30 60 90 --order xzy --frame local --steps -o "docs/$picture" --force
done
meshrot orient sample_models/bracket.stl --dry-run --preview docs/orient.png --force
meshrot arrange sample_models --copies 4 --printer mk4 --dry-run --preview docs/plates.png --force
python scripts/make_screenshots.py
