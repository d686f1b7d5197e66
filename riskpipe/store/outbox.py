"""The one record of what a book's readers are owed: reports, alerts and word of failures alike."""

from datetime import date

from pydantic import BaseModel, ConfigDict, ValidationError

from riskpipe.store.backend import StoreError
from riskpipe.store.snapshots import Store, book_key


class _Value(BaseModel):
    model_config = ConfigDict(frozen=True)


class News(_Value):
    """A line on a date that has no mail of its own. `alert` says in a word or two what is wrong."""

    as_of: date
    text: str
    alert: str | None = None


class Letter(_Value):
    """A message that is owed `to` addresses and webhooks. With a `revision`, mail carries that report.

    `name` is unique within the date. `cause` is why the last attempt failed.
    """

    name: str
    as_of: date
    label: str
    subject: str
    text: str
    to: tuple[str, ...] = ()
    revision: int | None = None
    restated: bool = False
    alert: bool = True
    news: tuple[News, ...] = ()
    cause: str | None = None


class Outbox(_Value):
    """Every date up to `through` is in a letter or in `news`, but for the `awaited`, which had no figures.

    A run that `started` for a date and never `finished` was killed. `refused` has the last final refusal of
    each recipient who has received nothing since, and `failure` why the last run gave no report.
    """

    started: date | None = None
    finished: date | None = None
    through: date | None = None
    awaited: tuple[date, ...] = ()
    news: tuple[News, ...] = ()
    letters: tuple[Letter, ...] = ()
    refused: dict[str, str] = {}
    failure: str | None = None

    def lines(self) -> list[str]:
        """What has not arrived, in words."""
        owed = [
            f"Still owed to {', '.join(letter.to)}: “[{letter.label}] {letter.subject}”. {letter.cause or ''}"
            for letter in self.letters
        ]
        return owed + [f"Refused for {recipient}: {cause}" for recipient, cause in self.refused.items()]


def read_outbox(store: Store, book: str) -> Outbox:
    key = book_key(book, "outbox.json")
    try:
        return Outbox.model_validate_json(store.backend.read(key)) if store.backend.exists(key) else Outbox()
    except ValidationError:
        raise StoreError(
            f"{store.backend.locate(key)} is damaged; look what it owes, then delete it"
        ) from None


def write_outbox(store: Store, book: str, outbox: Outbox) -> None:
    """Only for the holder of the book's lock."""
    store.backend.replace(book_key(book, "outbox.json"), outbox.model_dump_json(indent=1).encode())
