"""A claims book's status, and the reason for it."""

from collections.abc import Sequence
from dataclasses import replace

from riskpipe.books.claims.schemas import ClaimsHeadline
from riskpipe.notes import Note
from riskpipe.wording import listed

# One large claim can raise a small account's VaR by a tenth: that is news, but casts no doubt on it.
_RISE, _STEEP_RISE, _IN_FULL = 0.1, 0.25, 2


def judge(headline: ClaimsHeadline, notes: Sequence[Note]) -> ClaimsHeadline:
    """The headline with its status. A missing figure and a large rise in the VaR alert."""
    if errors := [note.message for note in notes if note.severity == "error"]:
        return replace(headline, status="incomplete", reason=" ".join(errors), alert=True)
    warnings = sorted(
        dict.fromkeys(note for note in notes if note.severity == "warning"),
        key=lambda note: not note.material,
    )
    findings = [_in_full(note) for note in warnings[:_IN_FULL]]
    if rest := warnings[_IN_FULL:]:
        findings.append(f"See also the warnings on {listed(dict.fromkeys(note.subject for note in rest))}.")
    now, before = headline.value_at_risk, headline.previous_value_at_risk
    move = now / before - 1 if now is not None and before else 0.0
    if move >= _RISE:
        findings.append(f"The VaR has risen by {move:.0%} since the last reporting date.")
    if warnings or move >= _STEEP_RISE:
        return replace(headline, status="attention", reason=" ".join(findings), alert=move >= _RISE)
    findings.append("The model agrees with the past claims, and the data passes its checks.")
    return replace(headline, reason=" ".join(findings), alert=move >= _RISE)


def _in_full(note: Note) -> str:
    if note.message.startswith(note.subject):
        return note.message
    return f"{note.subject if '.' in note.subject else note.subject.capitalize()}: {note.message}"
