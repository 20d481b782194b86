#!/usr/bin/env bash
# Whether the dependencies resolve to wheels on other platforms. Nothing is run there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

python -m build --wheel --outdir "$folder" "$checkout" >/dev/null
# These are pure Python, but are published as source alone.
python -m pip wheel --quiet --no-deps --wheel-dir "$folder" --constraint "$checkout/constraints.txt" \
    antlr4-python3-runtime connection_pool

# pip reads markers as they hold on this machine, so the pins that exempt macOS are taken out by hand.
cp "$checkout/constraints.txt" "$folder/win_amd64.txt"
grep -v darwin "$checkout/constraints.txt" >"$folder/macosx_14_0_arm64.txt"

for platform in macosx_14_0_arm64 win_amd64; do
    python -m pip download --quiet --only-binary :all: --platform "$platform" --python-version 3.11 \
        --constraint "$folder/$platform.txt" --find-links "$folder" --dest "$folder/$platform" "$folder"/rbfp-*.whl
    echo "$platform resolves, with $(basename "$folder/$platform"/net[cC]*)"
done
