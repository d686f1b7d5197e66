"""Treaties as values, their prices, and the best one for a budget."""

from riskpipe.reinsurance.annual import AnnualLosses
from riskpipe.reinsurance.optimal import Optimum, optimal_treaty
from riskpipe.reinsurance.programme import PerClaim, Programme
from riskpipe.reinsurance.treaties import (
    ChangeLoss,
    Layer,
    NoCover,
    QuotaShare,
    Schedule,
    StopLoss,
    Tower,
    Treaty,
)

__all__ = [
    "AnnualLosses",
    "ChangeLoss",
    "Layer",
    "NoCover",
    "Optimum",
    "PerClaim",
    "Programme",
    "QuotaShare",
    "Schedule",
    "StopLoss",
    "Tower",
    "Treaty",
    "optimal_treaty",
]
