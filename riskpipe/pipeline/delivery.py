"""Mails each report once.

An attempt is first claimed, by creating NAME-K.claim, and then recorded in NAME-K.json. A run that dies
between the two leaves a claim without a record. The next run waits for it to lapse and sends again, with the
same Message-ID: a report may then arrive twice, but is never lost.
"""

import hashlib
import json
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from email.message import EmailMessage
from email.utils import formatdate

from riskpipe.errors import RiskpipeError
from riskpipe.mail.smtp import send
from riskpipe.render.messages import failure_message, report_message
from riskpipe.settings.operations import Mail
from riskpipe.settings.project import Project
from riskpipe.snapshot import Snapshot
from riskpipe.store.backend import Backend, StoreError
from riskpipe.store.snapshots import Store, mail_key, open_store, report_key

LEASE_TIMEOUTS = 4  # a claim lapses after this many of the server's timeouts


@dataclass(frozen=True)
class Delivery:
    """`failed` gives the cause for each recipient that was not reached, and `file` the .eml that stood in."""

    sent: tuple[str, ...] = ()
    already_sent: tuple[str, ...] = ()
    failed: dict[str, str] = field(default_factory=dict)
    file: str | None = None

    def lines(self) -> list[str]:
        lines = [f"Mailed to {', '.join(self.sent)}."] * bool(self.sent)
        lines += [f"Already mailed to {', '.join(self.already_sent)}."] * bool(self.already_sent)
        lines += [f"No mail server is set, so the mail was written to {self.file}"] * bool(self.file)
        return lines + [f"Mail to {address} failed: {cause}" for address, cause in self.failed.items()]


def mail_report(project: Project, snapshot: Snapshot) -> Delivery | None:
    """None if no mail is due. A failure is returned, not raised: the snapshot stands either way."""
    book, store = project.books[snapshot.book], open_store(project.store)
    if not book.recipients or snapshot.provenance is None:
        return None
    backend, folder = store.backend, mail_key(snapshot.book, snapshot.as_of)
    try:
        revision = _first_with_these_results(store, snapshot, snapshot.provenance.revision)
        restated = any(_reached(backend, folder, f"report-{earlier}") for earlier in range(1, revision))
        # Whoever was told of a breach must also hear that it was withdrawn.
        if book.mail_when == "alert" and not snapshot.headline.alert and not restated:
            return None
        report = backend.read(report_key(snapshot.book, snapshot.as_of, snapshot.revision)).decode()
        message = report_message(snapshot, report, restated, project.templates)
        _address(
            message, book.recipients, project.mail, f"{folder}/{revision}/{snapshot.provenance.content_hash}"
        )
        return _deliver(backend, folder, f"report-{revision}", message, book.recipients, project.mail)
    except RiskpipeError as error:
        return Delivery(failed=dict.fromkeys(book.recipients, str(error)))


def mail_failure(project: Project, name: str, as_of: date, cause: str) -> Delivery | None:
    """Tell the recipients that a run failed, once for each date and cause."""
    book, folder = project.books[name], mail_key(name, as_of)
    if not book.recipients:
        return None
    message, label = failure_message(book.title or name, as_of, cause), f"failure-{_digest(cause)}"
    _address(message, book.recipients, project.mail, f"{folder}/{label}")
    try:
        return _deliver(
            open_store(project.store).backend, folder, label, message, book.recipients, project.mail
        )
    except RiskpipeError as error:  # the store may be the very thing that failed
        if not project.mail.host:
            return Delivery(failed=dict.fromkeys(book.recipients, str(error)))
        failed = send(message, book.recipients, project.mail)
        return Delivery(sent=tuple(r for r in book.recipients if r not in failed), failed=failed)


def _first_with_these_results(store: Store, snapshot: Snapshot, revision: int) -> int:
    """A revision that changed no result, as when a file gains a series that is not held, is no news."""

    while revision > 1 and _same_results(
        store.view(store.manifest(snapshot.book, snapshot.as_of, revision - 1)), snapshot
    ):
        revision -= 1
    return revision


def _same_results(old: Snapshot, new: Snapshot) -> bool:
    """A table or a column that only one of them has is no change."""
    return old.headline == new.headline and all(
        old.tables[name][column].equals(new.tables[name][column])
        for name in (old.tables.keys() & new.tables.keys()) - {"notes"}
        for column in {*old.tables[name].column_names} & {*new.tables[name].column_names}
    )


def _address(message: EmailMessage, recipients: Sequence[str], mail: Mail, identity: str) -> None:
    message["From"], message["To"], message["Date"] = mail.sender, ", ".join(recipients), formatdate()
    message["Message-ID"] = f"<{_digest(identity)}@{mail.sender.partition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"


def _deliver(
    backend: Backend, folder: str, name: str, message: EmailMessage, recipients: Sequence[str], mail: Mail
) -> Delivery:
    if not mail.host:
        backend.replace(f"{folder}/{name}.eml", message.as_bytes())
        return Delivery(file=backend.locate(f"{folder}/{name}.eml"))
    while True:
        attempt = max(_attempts(backend, folder, name, "claim"), default=0)
        if attempt:
            _await_record(backend, f"{folder}/{name}-{attempt}", LEASE_TIMEOUTS * mail.timeout)
        reached = _reached(backend, folder, name)
        done = tuple(address for address in recipients if address in reached)
        if not (due := [address for address in dict.fromkeys(recipients) if address not in reached]):
            return Delivery(already_sent=done)
        key = f"{folder}/{name}-{attempt + 1}"
        if backend.create(f"{key}.claim", str(time.time()).encode()):
            break
    failed = send(message, due, mail)
    sent = tuple(address for address in due if address not in failed)
    record = {"time": formatdate(), "sent": sent, "failed": failed}
    try:
        backend.create(f"{key}.json", json.dumps(record, indent=1).encode())
    except StoreError as error:
        failed |= dict.fromkeys(sent, f"it was sent but not recorded, so a rerun will repeat it: {error}")
    return Delivery(sent, done, failed)


def _await_record(backend: Backend, key: str, lease: float) -> None:
    lapses = min(float(backend.read(f"{key}.claim")), time.time()) + lease
    while not backend.exists(f"{key}.json") and time.time() < lapses:
        time.sleep(0.2)


def _attempts(backend: Backend, folder: str, name: str, suffix: str) -> list[int]:
    found = (re.fullmatch(rf"{name}-(\d+)\.{suffix}", file) for file in backend.children(folder))
    return [int(match[1]) for match in found if match]


def _reached(backend: Backend, folder: str, name: str) -> set[str]:
    records = (backend.read(f"{folder}/{name}-{k}.json") for k in _attempts(backend, folder, name, "json"))
    return {address for record in records for address in json.loads(record)["sent"]}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
