"""How a portfolio's value answers to rates, prices and volatilities, and the most that it can lose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskpipe.distributions.arrays import Floats
from riskpipe.instruments.contracts import Bond, CashFlow, Factor, FxForward, Instrument, Linear, Option
from riskpipe.instruments.legs import OptionLegs
from riskpipe.instruments.portfolio import Portfolio, portfolio_of

BASIS_POINT = 1e-4
VOLATILITY_POINT = 0.01


def _steepener(tenor: float) -> float:
    return float(np.interp(tenor, (2, 10), (-50, 50)))


# What each standard shift adds to a zero rate, in basis points, by its tenor.
CURVE_SHIFTS: dict[str, Callable[[float], float]] = {
    "up": lambda tenor: 100,
    "down": lambda tenor: -100,
    "steepener": _steepener,
    "flattener": lambda tenor: -_steepener(tenor),
}


def dv01s(portfolio: Portfolio) -> Floats:
    """Each instrument's gain when all zero rates fall by a basis point, as a central difference."""
    bump = BASIS_POINT * np.array([factor.kind == "rate" for factor in portfolio.factors])
    lower, higher = portfolio.profits(np.array([-bump, bump]))
    return np.asarray((lower - higher) / 2)


def key_rate_dv01s(portfolio: Portfolio) -> dict[Factor, float]:
    """The same for the whole portfolio, when one tenor of one curve moves."""
    rates = {factor: column for column, factor in enumerate(portfolio.factors) if factor.kind == "rate"}
    bumps = np.zeros((len(rates), len(portfolio.factors)))
    bumps[np.arange(len(rates)), list(rates.values())] = BASIS_POINT
    return dict(zip(rates, ((portfolio.total(-bumps) - portfolio.total(bumps)) / 2).tolist(), strict=True))


def curve_shift_profits(portfolio: Portfolio) -> dict[str, float]:
    """The profit under each standard shift of all curves.

    A twist bends at 2 and at 10 years, so those become tenors of any curve that lacks them.
    """
    market = portfolio.market
    finer = {name: curve.with_tenors(np.array([2.0, 10.0])) for name, curve in market.curves.items()}
    bent = portfolio_of(portfolio.instruments, replace(market, curves=finer))
    moves = [[shift(f.tenor) * (f.kind == "rate") for f in bent.factors] for shift in CURVE_SHIFTS.values()]
    return dict(zip(CURVE_SHIFTS, bent.total(BASIS_POINT * np.array(moves)).tolist(), strict=True))


def deltas(portfolio: Portfolio) -> Floats:
    """The price of each instrument's underlying, times its value's derivative by that price."""
    held = portfolio.instruments
    deltas = np.array(
        [each.exposure if isinstance(each, Linear) and each.underlying else 0.0 for each in held]
    )
    if bought := {place: each.bought for place, each in enumerate(held) if isinstance(each, FxForward)}:
        deltas[list(bought)] = portfolio_of(bought.values(), portfolio.market).values()
    for legs in portfolio.legs:
        if isinstance(legs, OptionLegs):
            deltas[legs.owners] = legs.units * legs.model.deltas()
    return deltas


def vegas(portfolio: Portfolio) -> Floats:
    """Each instrument's gain when its volatility rises by one point, such as from 20% to 21%."""
    vegas = np.zeros(len(portfolio.instruments))
    for legs in portfolio.legs:
        if isinstance(legs, OptionLegs):
            vegas[legs.owners] = legs.units * legs.model.vegas() * VOLATILITY_POINT
    return vegas


def greatest_losses(portfolio: Portfolio) -> Floats:
    """The most that each instrument can lose: its value, if that cannot turn negative, or else infinity."""
    values = portfolio.values()
    losses = np.where([_is_an_asset(each) for each in portfolio.instruments], values, np.inf)
    is_still = [
        isinstance(each, Linear) and not (each.underlying or each.currency) for each in portfolio.instruments
    ]
    return np.where(is_still, 0.0, losses)


def _is_an_asset(instrument: Instrument) -> bool:
    match instrument:
        case Linear():  # a price whose moves are differences may fall below zero
            return instrument.value == instrument.sensitivity >= 0
        case Bond():
            return instrument.face >= 0
        case CashFlow():
            return instrument.amount >= 0
        case Option():
            return instrument.units >= 0
    return False
