import email
import email.policy
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from books import rates, run_book, write_project
from riskpipe.errors import InputError
from riskpipe.pipeline import delivery
from riskpipe.pipeline.delivery import mail_failure, mail_report
from riskpipe.render.formats import money
from riskpipe.settings.project import load_project
from riskpipe.store.snapshots import open_store, report_key
from servers import PASSWORD

DESK, AUDIT = "desk@example.com", "audit@example.com"
REPORT = "<p>the whole report: Δ</p>\n"


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    project = load_project(write_project(tmp_path_factory.mktemp("book")))
    return run_book("fund", project.books["fund"], open_store(project.store)).snapshot


@pytest.fixture
def project(tmp_path, snapshot):
    store = open_store(tmp_path / "riskpipe-store")
    store.backend.replace(report_key("fund", snapshot.as_of, 1), REPORT.encode())
    return lambda mail, **book: load_project(
        write_project(tmp_path, mail=mail, **{"recipients": [DESK, AUDIT]} | book)
    )


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_the_report_arrives_once(smtp, project, snapshot, security):
    inbox = smtp(security)
    assert mail_report(project(inbox.settings), snapshot).sent == (DESK, AUDIT)
    assert mail_report(project(inbox.settings), snapshot).already_sent == (DESK, AUDIT)
    assert inbox.recipients == [[DESK, AUDIT]]


def test_the_message_suits_mail_clients(smtp, project, snapshot):
    inbox = smtp()
    mail_report(project(inbox.settings), snapshot)
    (message,) = inbox.messages
    figure = money(snapshot.summary["value_at_risk"], "EUR")
    assert message["Subject"].startswith("[")
    assert f"fund, 31 Dec 2024: 99% VaR {' '.join(figure.split())}" in message["Subject"]
    assert [part.get_content_type() for part in message.walk()] == [
        "multipart/mixed",
        "multipart/alternative",
        "text/plain",
        "multipart/related",
        "text/html",
        "image/png",
        "text/html",
    ]
    *_, text, _, body, chart, attachment = message.walk()
    html = body.get_content()
    assert len(body.as_bytes()) < 80_000
    assert figure in html
    assert figure in text.get_content()
    assert f'src="cid:{chart["Content-ID"].strip("<>")}"' in html
    assert not any(banned in html for banned in ("<svg", "<style", "data:", "flex", "grid"))
    assert (attachment.get_filename(), attachment.get_content().strip()) == (
        "fund-2024-12-31.html",
        REPORT.strip(),
    )


@pytest.mark.parametrize(
    "title", ["A\r\nBcc: other@example.com", "=?utf-8?q?A=0D=0ABcc:_x@example.com?=", "<b>Ταμείο</b>"]
)
def test_a_title_stays_text(smtp, project, snapshot, title):
    inbox = smtp("none")
    mail_report(project(inbox.settings), replace(snapshot, settings=snapshot.settings | {"title": title}))
    (message,) = inbox.messages
    assert message["Bcc"] is None
    assert title.split()[-1][-12:] in message["Subject"]
    assert "<b>" not in message.get_body(("html",)).get_content()


def test_only_a_refused_recipient_is_retried(smtp, project, snapshot):
    inbox = smtp()
    inbox.refused.add(AUDIT)
    first = mail_report(project(inbox.settings), snapshot)
    assert first.sent == (DESK,)
    assert "550 No such mailbox" in first.failed[AUDIT]
    assert "550" in mail_report(project(inbox.settings), snapshot).failed[AUDIT]
    inbox.refused.clear()
    mail_report(project(inbox.settings), snapshot)
    assert inbox.recipients == [[DESK], [AUDIT]]


@pytest.mark.parametrize("password", ["wrong-secret", "pässwörd-secret", ""])
def test_a_bad_password_is_named_but_never_shown(smtp, project, snapshot, monkeypatch, tmp_path, password):
    inbox = smtp()
    monkeypatch.setenv("RISKPIPE_SMTP_PASSWORD", password)
    assert "login" in mail_report(project(inbox.settings), snapshot).failed[DESK]
    assert not any(b"secret" in file.read_bytes() for file in tmp_path.rglob("*.json"))
    monkeypatch.setenv("RISKPIPE_SMTP_PASSWORD", PASSWORD)
    assert mail_report(project(inbox.settings), snapshot).sent == (DESK, AUDIT)


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_an_untrusted_certificate_gets_no_mail(smtp, project, snapshot, security):
    inbox = smtp(security)
    del inbox.settings["ca_file"]
    assert "not trusted" in mail_report(project(inbox.settings), snapshot).failed[DESK]
    assert not inbox.messages


def test_a_server_without_starttls_gets_no_mail(smtp, project, snapshot):
    inbox = smtp("none")
    assert (
        "STARTTLS" in mail_report(project(inbox.settings | {"security": "starttls"}), snapshot).failed[DESK]
    )
    assert not inbox.messages


def test_a_silent_server_times_out(project, snapshot):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        mail = {"host": "127.0.0.1", "port": silent.getsockname()[1], "timeout": 0.2}
        assert "within 0.2 seconds" in mail_report(project(mail), snapshot).failed[DESK]


def test_racing_runs_mail_once(smtp, project, snapshot):
    inbox = smtp()
    settings = project(inbox.settings)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: mail_report(settings, snapshot), range(3)))
    assert len(inbox.messages) == 1
    assert not any(result.failed for result in results)


def test_a_crash_before_the_record_repeats_the_mail_under_its_own_id(smtp, project, snapshot, monkeypatch):
    inbox, real_send = smtp("none"), delivery.send
    settings = project(inbox.settings | {"timeout": 1})

    def send_and_die(*arguments):
        real_send(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(delivery, "send", send_and_die)
        mail_report(settings, snapshot)
    assert mail_report(settings, snapshot).sent == (DESK, AUDIT)
    assert inbox.messages[0]["Message-ID"] == inbox.messages[1]["Message-ID"]


def test_new_figures_are_marked_as_restated_only_if_old_ones_were_mailed(smtp, project, tmp_path):
    inbox = smtp()
    settings, changed = project(inbox.settings), rates().copy()
    changed.iloc[-5, 0] += 0.01
    for revision, prices in enumerate([changed, rates(), rates().assign(unheld=1.5), changed], 1):
        prices.to_csv(tmp_path / "prices.csv")
        stored = run_book("fund", settings.books["fund"], open_store(settings.store)).snapshot
        assert stored.provenance.revision == revision
        if revision > 1:
            mail_report(settings, stored)
    assert ["restated" in message["Subject"] for message in inbox.messages] == [False, True]


def test_an_alert_book_mails_only_on_a_breach(smtp, project):
    inbox = smtp()
    for limit in (1e6, 1e3):
        settings = project(inbox.settings, mail_when="alert", limits=[{"amount": limit}])
        mail_report(
            settings,
            run_book("fund", settings.books["fund"], open_store(settings.store)).snapshot,
        )
    assert [message["Subject"].split("]")[0].strip() for message in inbox.messages] == ["[Limit breached"]


def test_without_a_server_the_mail_is_a_file(project, snapshot):
    file = Path(mail_report(project({}), snapshot).file)
    assert (
        email.message_from_bytes(file.read_bytes(), policy=email.policy.default)["To"] == f"{DESK}, {AUDIT}"
    )


def test_a_failure_is_mailed_once_even_if_the_store_is_the_cause(smtp, project, tmp_path):
    inbox = smtp()
    settings = project(inbox.settings)
    for _ in range(2):
        mail_failure(settings, "fund", date(2025, 1, 6), "the prices are stale")
    (tmp_path / "file").touch()
    mail_failure(
        settings.model_copy(update={"store": str(tmp_path / "file")}), "fund", date(2025, 1, 6), "no store"
    )
    assert [message.get_content().split("Cause: ")[1].strip() for message in inbox.messages] == [
        "the prices are stale",
        "no store",
    ]


@pytest.mark.parametrize(
    ("mail", "book", "message"),
    [
        ({"password": "hunter2"}, {}, "RISKPIPE_SMTP_PASSWORD"),
        ({"username": "risk", "security": "none"}, {}, "in the clear"),
        ({}, {"recipients": ["a@example.com\nBcc: b@example.com"]}, "not a plain mail address"),
    ],
)
def test_unsafe_settings_are_refused(project, mail, book, message):
    with pytest.raises(InputError, match=message) as refusal:
        project(mail, **book)
    assert "hunter2" not in str(refusal.value)
