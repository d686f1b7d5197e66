"""riskpipe's instruments as QuantLib's. It is the peer of the benchmark, and the oracle of the tests."""

from datetime import date

import numpy as np
import QuantLib as ql

from riskpipe.instruments.contracts import Bond
from riskpipe.instruments.curves import Curve

YEAR = ql.Actual365Fixed()
DAY_COUNTS = {
    "act/act": ql.ActualActual(ql.ActualActual.ISMA),
    "act/360": ql.Actual360(),
    "act/365": YEAR,
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30e/360": ql.Thirty360(ql.Thirty360.European),
}


def day(when: date) -> ql.Date:
    return ql.Date(when.day, when.month, when.year)


def zero_curve(curve: Curve, today: date) -> ql.ZeroCurve:
    """QuantLib's nodes are dates, so the tenors must be whole days."""
    ql.Settings.instance().evaluationDate = day(today)
    days = np.round(np.r_[0, curve.tenors, 100] * 365).astype(int)
    return ql.ZeroCurve([day(today) + int(n) for n in days], list(curve.zero(days / 365)), YEAR)


def schedule(bond: Bond, months: int, today: date) -> ql.Schedule:
    start = day(max(bond.start, date(today.year - 2, 1, 1)))
    tenor, calendar, backward = ql.Period(months, ql.Months), ql.NullCalendar(), ql.DateGeneration.Backward
    return ql.Schedule(
        start, day(bond.maturity), tenor, calendar, ql.Unadjusted, ql.Unadjusted, backward, True
    )


def fixed_rate_bond(bond: Bond, today: date) -> ql.FixedRateBond:
    """For a face amount of 100."""
    dates = schedule(bond, 12 // bond.frequency, today)
    return ql.FixedRateBond(0, 100, dates, [bond.coupon], DAY_COUNTS[bond.day_count], ql.Unadjusted)
