"""Reference values, and the real data that may not be shipped."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def reference(name):
    """The cases of tests/reference/NAME.json."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def shared_data(relative):
    """The path of a vendor's file, which lies beside the checkout. Skips the test where it does not."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not shippable, and ../shared/data does not hold it")
    return path
