#!/usr/bin/env bash
# Installs haps from the checkout, from git and from its packaged crates, and runs Figure 13 with
# each in an empty folder. Likewise the Python package, from the checkout, from git and as a wheel.
# A git install sees only what is committed. `tests/install.sh pip` leaves out cargo's three.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# All share the checkout's compiled dependencies.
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

check_pip() {
    local way=$1 source=$2 bin=$scratch/pip-$1/bin
    "$python" -m venv "$scratch/pip-$way"
    "$bin/pip" install --quiet --constraint bench/requirements-checks.txt "$source" pandas
    cp crates/python/tests/example.py "$scratch"
    mkdir "$scratch/pip-$way-empty"
    (
        cd "$scratch/pip-$way-empty"
        "$bin/python" ../example.py
        "$bin/haps" run towns >log 2>&1 || { cat log; exit 1; }
    )
    echo "pip install from $way: ok"
}

cd "$checkout"
python=${PYTHON:-python3}
check_pip path .
"$scratch/pip-path/bin/pip" wheel --quiet --no-deps --wheel-dir "$scratch/wheels" .
check_pip wheel "$scratch"/wheels/haps-*-abi3-*.whl
# Cargo takes what it builds from pip's clone for the checkout's own, uncommitted changes or not.
outdate() { touch "$checkout"/crates/*/src/lib.rs "$checkout"/crates/cli/{build,lib}.rs; }
trap 'outdate; rm -rf "$scratch"' EXIT
check_pip git "git+file://$checkout"
outdate
trap 'rm -rf "$scratch"' EXIT
if [ "${1:-}" = pip ]; then exit; fi

check git --locked --git "file://$checkout" haps

cargo package --quiet --workspace --exclude haps-python --locked --no-verify --allow-dirty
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
touch crates/cli/lib.rs crates/cli/main.rs
check path --locked --path .
