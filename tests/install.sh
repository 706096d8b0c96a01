#!/usr/bin/env bash
# Installs haps from the checkout, from git and from its packaged crates, and runs Figure 13 with
# each in an empty folder. The git install sees only what is committed.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# All three share the checkout's compiled dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}

check() {
    local way=$1
    shift
    cargo install --quiet --root "$scratch/$way" "$@"
    mkdir "$scratch/$way-empty"
    (
        cd "$scratch/$way-empty"
        "$scratch/$way/bin/haps" run fig13 >printed.txt
        grep -q 13.95 printed.txt
        test -s data/out/fig13/fig13.pdf
        "$scratch/$way/bin/haps" run towns >/dev/null
    ) 2>"$scratch/log" || { cat "$scratch/log"; echo "install from $way: failed"; exit 1; }
    echo "install from $way: ok"
}

cd "$checkout"
check git --locked --git "file://$checkout" haps

cargo package --quiet --workspace --locked --no-verify --allow-dirty
version=$(cargo pkgid | sed 's/.*[#@]//')
mkdir "$scratch/crates"
for crate in "$CARGO_TARGET_DIR"/package/haps*-"$version".crate; do
    tar -xmzf "$crate" -C "$scratch/crates"
done
# The unpacked crates stand in for their published selves. The lock file keeps every other version.
patches=()
for folder in "$scratch"/crates/haps-[a-z]*; do
    patches+=(--config "patch.crates-io.$(basename "$folder" "-$version").path='$folder'")
done
cp Cargo.lock "$scratch/crates/haps-$version/"
check package --locked --path "$scratch/crates/haps-$version" "${patches[@]}"

# Last, so that target/ is left with the checkout's own binary.
touch crates/cli/main.rs
check path --locked --path .
