"""Starts Prefect, whose own errors are tracebacks."""

import warnings
from importlib import import_module
from typing import Any

from riskpipe.errors import RiskpipeError


def start_prefect() -> str:
    """Load Prefect and return which server it will use, or raise an error that names the cause."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Failed to load profiles")  # or it would use another server
            from riskpipe.flows.serving import check_server

            return check_server()
    except RiskpipeError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise RiskpipeError(
            f"Prefect cannot start: {cause}. Check its profile (profiles.toml in PREFECT_HOME), the PREFECT_ "
            "variables and the proxy variables"
        ) from None


def report_flow(kind: str) -> Any:
    """Return the daily flow of a kind of book. It imports Prefect, so call `start_prefect` first."""
    return getattr(import_module("riskpipe.flows.daily"), f"{kind}_report")
