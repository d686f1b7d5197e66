"""Phrases that notes, reasons and errors share."""

from collections.abc import Iterable
from itertools import islice


def option(key: str) -> str:
    """A setting, as riskpipe.toml and the command line spell it."""
    return f"`{key}` (--{key.replace('_', '-')})"


def quote(text: object, *, length: int = 60) -> str:
    """The user's text, short and free of control characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:length])
    return f"“{shown}{'…' * (len(str(text)) > length)}”"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[object], *, limit: int = 6) -> str:
    """The first few items, and how many more there are."""
    rest = iter(items)
    shown = [str(item) for item in islice(rest, limit)]
    if more := sum(1 for _ in rest):
        shown.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def ordinal(number: int) -> str:
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"
