"""A market book's status, and the reason for it in a line."""

from collections.abc import Sequence
from dataclasses import replace

from riskpipe.books.market.schemas import LimitUse, MarketHeadline, Overview
from riskpipe.books.market.series.forecasts import Risk
from riskpipe.notes import Note
from riskpipe.snapshot import Status
from riskpipe.wording import counted, listed

MEASURE_NAMES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}
DOUBTS_NAMED = 2


def judge(
    series: Sequence[Overview],
    notes: Sequence[Note],
    breaches: Sequence[str],
    limits: Sequence[LimitUse] = (),
) -> MarketHeadline:
    """The status, with the first series' figures. `breaches` are the series whose last loss passed its VaR.

    An incomplete run, a stale price or a material doubt alerts too, since it may hide a breach.
    """

    period = series[0].period or "day"

    def which(names: Sequence[str]) -> str:
        return f" for {_listed(names)}" if len(series) > 1 else ""

    def limits_that_are(state: str, status: Status) -> list[tuple[Status, str]]:
        return [(status, _limit_use(limit)) for limit in limits if limit.status == state]

    findings = limits_that_are("breached", "breach")
    if missing := list(dict.fromkeys(note.subject for note in notes if note.severity == "error")):
        findings.append(("incomplete", f"The figures leave out {_listed(missing)}."))
    if stale := [note.subject for note in notes if note.code == "stale_today"]:
        findings.append(("attention", f"The price of {_listed(stale)} is stale."))
    doubts = list(dict.fromkeys(note for note in notes if note.material))
    findings += [("attention", _in_full(note)) for note in doubts[:DOUBTS_NAMED]]
    if more := len(doubts[DOUBTS_NAMED:]):
        findings.append(("attention", f"The notes have {counted(more, 'more such doubt')}."))
    alert = bool(findings or breaches)
    findings += limits_that_are("near", "attention")
    if breaches:
        findings.append(("attention", f"The last {period}'s loss exceeded its VaR{which(breaches)}."))
    for colour in ("red", "amber"):
        if lit := [one.series for one in series if one.traffic_light == colour]:
            findings.append(("attention", f"The backtest's traffic light is {colour}{which(lit)}."))
    if not findings:
        if all(one.traffic_light for one in series):
            backtest = "The backtest's traffic light is green."
        elif any(one.n_observations for one in series):
            backtest = "The history is too short to backtest."
        else:
            backtest = "The holdings have no net market risk."
        findings.append(("ok", "Every limit is kept. " * bool(limits) + backtest))
    findings += [("ok", note.message) for note in notes if note.code == "provisional"]
    return MarketHeadline(
        status=findings[0][0],
        reason=" ".join(text for _, text in findings),
        alert=alert,
        subject=series[0].series,
        unit=str(series[0].unit),
        horizon=f"1 {period}",
        level=series[0].level,
        value_at_risk=series[0].value_at_risk,
        expected_shortfall=series[0].expected_shortfall,
        share_lost=series[0].share_lost,
        shortfall_share_lost=series[0].shortfall_share_lost,
    )


def with_previous(headline: MarketHeadline, previous: Risk | None) -> MarketHeadline:
    if previous is None:
        return headline
    return replace(
        headline,
        previous_date=previous.day,
        previous_value_at_risk=previous.value_at_risk,
        previous_expected_shortfall=previous.expected_shortfall,
        previous_share_lost=previous.share_lost,
        previous_shortfall_share_lost=previous.shortfall_share_lost,
    )


def _in_full(note: Note) -> str:
    return note.message if note.message.startswith(note.subject) else f"{note.subject}: {note.message}"


def _limit_use(limit: LimitUse) -> str:
    scope = f" of {limit.group}" if limit.group else ""
    # A narrow breach must not be rounded down to "100%".
    use = "just over 100%" if 1 < limit.use < 1.005 else f"{limit.use:.0%}"
    return f"The {MEASURE_NAMES[limit.measure]}{scope} is at {use} of its limit."


def _listed(names: Sequence[str]) -> str:
    return listed(names, limit=4 if len(names) <= 4 else 3)
