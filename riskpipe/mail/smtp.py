"""One attempt to hand a message to the server."""

import os
import smtplib
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from email.message import EmailMessage

from riskpipe.settings.operations import PASSWORD_VARIABLE, Mail

PORTS = {"starttls": 587, "tls": 465, "none": 25}


def send(message: EmailMessage, recipients: Sequence[str], mail: Mail) -> dict[str, str]:
    """The recipients that did not get it, each with the cause."""
    host, port = mail.host or "", mail.port or PORTS[mail.security]
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if mail.username and not password:
        return dict.fromkeys(recipients, f"the login needs its password in the variable {PASSWORD_VARIABLE}")
    try:
        with closing(_connect(host, port, mail)) as server:
            if mail.security == "starttls":
                server.starttls(context=_verifying(mail))
            if mail.username:
                server.login(mail.username, password)
            refused = server.send_message(message, mail.sender, list(recipients))
            with suppress(OSError):  # the message is accepted, however the server says goodbye
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        refused = dict.fromkeys(recipients, (421, b"the server closed the connection")) | error.recipients
    except (OSError, UnicodeError) as error:
        return dict.fromkeys(recipients, f"{host}:{port} {_cause(error, mail)}")
    return {
        address: f"{host} refused the address: {code} {reply.decode(errors='replace')}"
        for address, (code, reply) in refused.items()
    }


def _connect(host: str, port: int, mail: Mail) -> smtplib.SMTP:
    if mail.security == "tls":
        return smtplib.SMTP_SSL(host, port, timeout=mail.timeout, context=_verifying(mail))
    return smtplib.SMTP(host, port, timeout=mail.timeout)


def _verifying(mail: Mail) -> ssl.SSLContext:
    """smtplib's own default accepts any certificate."""
    return ssl.create_default_context(cafile=mail.ca_file)


def _cause(error: Exception, mail: Mail) -> str:
    """Neither a login's reply nor an encoding error is quoted, as either can hold the password."""
    match error:
        case smtplib.SMTPAuthenticationError():
            return f"refused the login ({error.smtp_code}); check `username` and {PASSWORD_VARIABLE}"
        case UnicodeError():
            return "cannot be used: the host, login and password must be ASCII"
        case ssl.SSLCertVerificationError():
            return f"has a certificate that is not trusted ({error.verify_message}); see `ca_file`"
        case FileNotFoundError():
            return f"cannot be verified: `ca_file` {mail.ca_file} does not exist"
        case smtplib.SMTPResponseException():
            return f"answered {error.smtp_code} {os.fsdecode(error.smtp_error)!a}"
        case _ if "timed out" in str(error):
            return f"did not answer within {mail.timeout:g} seconds; check `port` and `security`"
    return f"failed: {error}"
