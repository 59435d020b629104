# Run these through ./justw, which first installs what the build needs.

set positional-arguments

export QFRAC_PYTHON := env_var_or_default("QFRAC_PYTHON", justfile_directory() / ".venv/bin/python")
harness := env_var_or_default("CARGO_TARGET_DIR", "target") / "release/qfrac-bench"
peers := "crates/qfrac-bench/peers"

[private]
default:
    @"{{ just_executable() }}" --list --unsorted

# Build the solver and the harness into target/release
build:
    cargo build --release --workspace

# Regenerate the papers' tables and figures, and the report: reproduce [quick|full] [PAPER...]
reproduce *words:
    @scripts/suite reproduce "$@"

# Measure qfrac beside other solvers, for docs/performance.md: bench [quick|full] [CLASS...] [libraries DIR]
bench *words:
    @scripts/suite bench "$@"

# Redraw figures/ from results/
figures *options: build
    "{{ harness }}" figures "$@"

# Rewrite results/REPORT.md and the tables of README.md and docs/performance.md from results/
compare *options: build
    "{{ harness }}" compare "$@"

# Submit an experiment to Slurm as a job array and a merge
cluster experiment shards="8" *options: build
    @scripts/cluster "$@"

# Run the tests. The Python binding is switched on throughout, so that one build serves both languages
test:
    cargo test --release --workspace --features qfrac-py/extension
    @if [ -f crates/qfrac-py/test.sh ]; then bash crates/qfrac-py/test.sh; fi

# Test the peers' formulations against qfrac
test-peers:
    @scripts/install python numpy scipy pyscipopt gurobipy scs cvxopt clarabel
    @command -v csdp >/dev/null || scripts/install system coinor-csdp
    cargo test --release --workspace --test harness -- --ignored peers

# Test `cluster` on a real Slurm in a private network namespace (needs root)
test-cluster: build
    @for tool in slurmctld slurmd sbatch ip; do command -v $tool >/dev/null || exec scripts/install system slurmctld slurmd slurm-client iproute2; done
    scripts/test-cluster

# Check formatting, lints and types
lint:
    @scripts/install python ruff mypy numpy
    cargo fmt --all --check
    cargo clippy --release --workspace --all-targets --features qfrac-py/extension -- -D warnings
    .venv/bin/ruff check .
    .venv/bin/ruff format --check crates/qfrac-py
    .venv/bin/mypy --strict --ignore-missing-imports crates/qfrac-py/python crates/qfrac-py/backend examples/data/generate.py
    .venv/bin/ruff format --check {{ peers }}
    .venv/bin/mypy --strict --ignore-missing-imports {{ peers }}
