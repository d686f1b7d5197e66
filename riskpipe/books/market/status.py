"""A market book's status, and the reason for it in a line."""

from collections.abc import Mapping, Sequence
from typing import Any

from riskpipe.books.market.series.study import SeriesStudy
from riskpipe.notes import Note
from riskpipe.snapshot import Status

MEASURE_NAMES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}


def judge(
    studies: Sequence[SeriesStudy],
    notes: Sequence[Note],
    *,
    breaches: Sequence[str],
    limits: Sequence[Mapping[str, Any]] = (),
) -> dict[str, Any]:
    """The summary's `status`, `reason` and `alert`. `breaches` are the series whose last loss passed its VaR.

    An incomplete run or a stale price alerts too, since it may hide a breach.
    """

    def which(names: Sequence[str]) -> str:
        return f" for {_listed(names)}" if len(studies) > 1 else ""

    def limits_that_are(state: str, status: Status) -> list[tuple[Status, str]]:
        return [(status, _limit_use(limit)) for limit in limits if limit["status"] == state]

    findings = limits_that_are("breached", "breach")
    if missing := list(dict.fromkeys(note.subject for note in notes if note.severity == "error")):
        findings.append(("incomplete", f"The figures leave out {_listed(missing)}."))
    if stale := [note.subject for note in notes if note.code == "stale_today"]:
        findings.append(("attention", f"The price of {_listed(stale)} is stale."))
    alert = bool(findings or breaches)
    findings += limits_that_are("near", "attention")
    if breaches:
        findings.append(("attention", f"The last day's loss exceeded its VaR{which(breaches)}."))
    for colour in ("red", "amber"):
        if lit := [s.overview["series"] for s in studies if s.overview.get("traffic_light") == colour]:
            findings.append(("attention", f"The backtest's traffic light is {colour}{which(lit)}."))
    if not findings:
        if all(study.overview.get("traffic_light") for study in studies):
            backtest = "The backtest's traffic light is green."
        elif any(study.tables for study in studies):
            backtest = "The history is too short to backtest."
        else:
            backtest = "The holdings have no net market risk."
        findings.append(("ok", "Every limit is kept. " * bool(limits) + backtest))
    return {"status": findings[0][0], "reason": " ".join(text for _, text in findings), "alert": alert}


def _limit_use(limit: Mapping[str, Any]) -> str:
    scope = f" of {limit['group']}" if limit["group"] else ""
    # A narrow breach must not be rounded down to "100%".
    use = "just over 100%" if 1 < limit["use"] < 1.005 else f"{limit['use']:.0%}"
    return f"The {MEASURE_NAMES[limit['measure']]}{scope} is at {use} of its limit."


def _listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= 4 else [*names[:3], f"{len(names) - 3} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
