"""Mail: a short body that Gmail and Outlook show alike, with the full report attached."""

from datetime import date
from email.message import EmailMessage
from email.policy import SMTP
from pathlib import Path
from typing import cast

from riskpipe.books.kind import kind_named
from riskpipe.render import formats
from riskpipe.render.html import fill, in_a_line
from riskpipe.snapshot import Snapshot

CHART_ID = "chart@riskpipe"
_POLICY = SMTP.clone(cte_type="7bit")  # not every relay carries 8 bits


def report_message(snapshot: Snapshot, report: str, restated: bool, templates: Path | None) -> EmailMessage:
    """Without its sender and recipients. `restated` says that an earlier revision was mailed."""
    chart, caption = kind_named(snapshot.kind).mail_chart(snapshot) or (None, None)
    status = formats.STATUS_NAMES[snapshot.headline.status] + ", restated" * restated
    message = _with_subject(
        f"[{status}] {snapshot.title[:100]}, {formats.day(snapshot.as_of)}: {in_a_line(snapshot)[:200]}"
    )
    context = {"restated": restated, "chart": chart and CHART_ID, "caption": caption}
    message.set_content(fill("mail.txt", templates, snapshot, **context))
    message.add_alternative(fill("mail.html", templates, snapshot, **context), subtype="html")
    if chart:
        body = cast(EmailMessage, message.get_body(("html",)))
        body.add_related(chart.png(), "image", "png", cid=f"<{CHART_ID}>")
    name = f"{snapshot.book}-{snapshot.as_of}.html"
    message.add_attachment(report, subtype="html", filename=name, cte="base64")
    return message


def failure_message(title: str, as_of: date, cause: str) -> EmailMessage:
    message = _with_subject(f"[Failed] {title[:100]}, {formats.day(as_of)}: no report")
    message.set_content(
        f"The run of {title} for {as_of} failed, so there is no report.\n\nCause: {cause[:2000]}\n"
    )
    return message


def _with_subject(subject: str) -> EmailMessage:
    message = EmailMessage(_POLICY)
    plain = " ".join("".join(letter if letter.isprintable() else " " for letter in subject).split())
    # The mail library would decode "=?...?=" in a title, line breaks included.
    message["Subject"] = plain.replace("=?", "= ?")
    return message
