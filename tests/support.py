"""Reference values, and the real data that may not be shipped."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parent.parent
ECB = ROOT / "data" / "ecb_fx_1999_2024.csv"
TREASURY = ROOT / "data" / "us_treasury_par_1990_2017.csv"


def reference(name):
    """The cases of tests/reference/NAME.json."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def shared_data(relative):
    """The path of a vendor's file, which lies beside the checkout. Skips the test where it does not."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not shippable, and ../shared/data does not hold it")
    return path


def ecb_returns(currency):
    """Daily log returns of one of the demo's exchange rates."""
    return np.log(pd.read_csv(ECB, index_col=0, parse_dates=True)[currency]).diff().dropna()


def empty_caches():
    """Forget the fits and forecasts that earlier work in this process left behind."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("riskpipe.forecasting.", "riskpipe.fitting.", "riskpipe.distributions.")):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
