"""Finds the VST3 that `cargo xtask bundle partialis` made."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def bundle():
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
    path = Path(os.environ.get("PARTIALIS_VST3", target / "bundled" / "Partialis.vst3"))
    if not path.exists():
        pytest.fail(f"{path} is missing: run `cargo xtask bundle partialis --release`")
    return path.resolve()
