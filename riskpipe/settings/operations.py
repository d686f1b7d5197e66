"""When a book runs and who hears of it. None of this changes a figure."""

import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from riskpipe.settings.base import SettingsModel, Zone

PASSWORD_VARIABLE = "RISKPIPE_SMTP_PASSWORD"


def _check_address(address: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII):
        raise ValueError(f"{address!r} is not a plain mail address such as risk@example.com")
    return address


def _check_cron(schedule: str) -> str:
    try:
        if len(schedule.split()) != 5:
            raise CronSimError("it needs five fields")
        CronSim(schedule, datetime(2000, 1, 1))
    except CronSimError as error:
        raise ValueError(f"{schedule!r} is not a cron schedule such as '30 18 * * 1-5': {error}") from None
    return schedule


Address = Annotated[str, AfterValidator(_check_address)]


class Operations(SettingsModel):
    """The keys of a book that snapshots leave out."""

    schedule: Annotated[str, AfterValidator(_check_cron)] | None = Field(
        None, description="When `riskpipe serve` runs the book, as in cron: `30 18 * * 1-5`."
    )
    timezone: Zone = Field("UTC", description="The zone of the schedule, and of `--as-of today`.")
    stale_days: int = Field(
        3, ge=0, description="Market books: the most weekdays without a price that count as a holiday."
    )
    recipients: tuple[Address, ...] = Field((), description="Who is mailed the report, and any failure.")
    mail_when: Literal["always", "alert"] = Field(
        "always", description="`always`, or `alert`: only on a limit or VaR breach, or an incomplete run."
    )

    def today(self, moment: datetime | None = None) -> date:
        """The date in the book's zone: now, or at the moment."""
        return (moment or datetime.now(UTC)).astimezone(ZoneInfo(self.timezone)).date()


class Mail(SettingsModel):
    """The SMTP server."""

    host: str | None = Field(None, description="The server. Without one, mail is written as .eml files.")
    security: Literal["starttls", "tls", "none"] = Field(
        "starttls", description="`starttls`, `tls`, or `none` for a local relay."
    )
    port: int | None = Field(None, ge=1, le=65535, description="By default 587, 465 or 25, by `security`.")
    sender: Address = Field("riskpipe@localhost", description="The address that mail comes from.")
    username: str | None = Field(
        None, description=f"The login. Its password is read from `{PASSWORD_VARIABLE}`."
    )
    ca_file: Path | None = Field(None, description="The certificate of a private authority to trust.")
    timeout: float = Field(30, gt=0, description="The seconds to wait for each of the server's replies.")

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, fields: object) -> object:
        if isinstance(fields, dict) and "password" in fields:
            raise ValueError(f"a password does not belong in this file; set the variable {PASSWORD_VARIABLE}")
        return fields

    @model_validator(mode="after")
    def _login_is_encrypted(self) -> Self:
        if self.username and self.security == "none":
            raise ValueError("a login would be sent in the clear; set `security` to starttls or tls")
        return self
