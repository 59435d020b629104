#!/usr/bin/env bash
# Checks the types and runs the tests of the Python package. Arguments go to pytest.
# It imports the extension straight from the build folder, so no wheel is made.
set -euo pipefail
cd "$(dirname "$0")/../.."
package=crates/qfrac-py

scripts/install python numpy scipy pandas cvxpy pyomo pytest mypy
cargo build --release --workspace --lib --bin qfrac --features qfrac-py/extension
built=$(cd "${CARGO_TARGET_DIR:-target}/release" && pwd)

rm -rf "$built/python"
cp -R "$package/python" "$built/python"
cp "$built/lib_native.so" "$built/python/qfrac/_native.abi3.so"
export PYTHONPATH=$built/python PATH=$built:$PATH

.venv/bin/mypy --strict --ignore-missing-imports "$package/python"
.venv/bin/python -m pytest -q -p no:cacheprovider "$package/tests" "$@"
