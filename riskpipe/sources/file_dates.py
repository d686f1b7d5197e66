"""The date that a whole file or worksheet is of, as its name or a title states it."""

import calendar
import re
from collections.abc import Iterable, Sequence
from datetime import date

from riskpipe.errors import InputError
from riskpipe.sources.cells import DAY
from riskpipe.sources.columns.date_spellings import order_of, spelling
from riskpipe.sources.table.margins import lines_above
from riskpipe.sources.table.table import Table
from riskpipe.sources.vocabulary import MONTHS, fold
from riskpipe.wording import option, quote

_AS_OF = re.compile(
    r"(?i)\b(?:as (?:of|at)|valued|valuation|evaluated|downloaded|period|stichtag|stand|per|au|al|at|fecha)\b"
)
_PACKED_DAY = re.compile(r"(?<!\d)(\d{8})(?:\d{4}|\d{6})?(?!\d)")
_YEAR = r"(?<!\d)(?P<year>(?:19|20)\d\d)"
_PERIODS = (
    rf"{_YEAR}\W?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])\W?{_YEAR}",
    rf"{_YEAR}\W?(?P<month>0[1-9]|1[0-2]|[a-z]{{3,9}})",
    rf"(?<![a-z0-9])(?P<month>0[1-9]|1[0-2]|[a-z]{{3,9}})\W?{_YEAR}",
    _YEAR,
)

_MONTH = rf"(?<![^\W\d_])(?:{'|'.join(sorted(MONTHS))})(?![^\W\d_])\.?"
_ANY_DATE = re.compile(
    r"(?i)(?<!\d)(?:\d{1,4}[-/._]\d\d?[-/._]\d{2,4}|\d\d?:\d\d(?::\d\d)?"
    rf"|(?:\d\d?(?:st|nd|rd|th)?[-. _]*)?{_MONTH}[-, _]*(?:\d\d?[-, _]+)?(?:19|20)?\d\d"
    r"|(?:(?<![a-z])(?:[qh][1-4]|fy|ye)[- _]?|(?<![a-z])(?:0[1-9]|1[0-2])[-/._])?"
    rf"(?:19|20)\d\d(?:\d{{4}}(?:\d{{4}}|\d{{6}})?|[- _]?[qh][1-4]|[-/._]?\d\d|[- _]?{_MONTH})?)(?!\d)"
)

_Readings = dict[str, date]  # by the order of day, month and year


def stated_date(titles: Iterable[str], date_format: str | None = None) -> date | None:
    """Return the date in the first title such as `Holdings as of 28 June 2024`, if it can mean only one."""
    for title in titles:
        if _AS_OF.search(title := title[:300]) and (written := DAY.findall(title)):
            readings = spelling(written[-1]).days
            if len(days := set(readings.values())) == 1:
                return days.pop()
            if date_format and order_of(date_format) in readings:
                return readings[order_of(date_format)]
    return None


def title_date(table: Table) -> date | None:
    """Return the date that a line above the table's rows gives it."""
    return stated_date(map(" ".join, lines_above(table)), table.layout.date_format)


def dates_in_names(names: Sequence[str], date_format: str | None = None) -> list[date | None]:
    """Return the date in each name of a file or a worksheet. A month, quarter or year stands for its end.

    The names share one order of day and month, so one with a 28 settles the others.

    Raises
    ------
    InputError
        If the order stays open, and it matters.
    """
    readings = [_days_in(name.replace("_", "-")) for name in names]
    ambiguous = [each for each in readings if len(set(each.values())) > 1]
    orders = {order for order in ("ymd", "dmy", "mdy") if all(order in each for each in ambiguous)}
    orders = {order for order in orders if all(order in each for each in readings if each)} or orders
    if date_format and order_of(date_format) in orders:
        orders = {order_of(date_format)}
    found: list[date | None] = []
    for name, each in zip(names, readings, strict=True):
        days = {day for order, day in each.items() if order in orders} or set(each.values())
        if len(days) > 1:
            raise InputError(
                f"the date in the name {quote(name)} may be {min(days)} or {max(days)}; write it like "
                f"2024-06-28, or give {option('date_format')}"
            )
        found.append(days.pop() if days else _period_end_in(name.replace("_", "-")))
    return found


def agrees_with_name(day: date, name: str, named: date) -> bool:
    """Return whether a day is the one `named` in a name or, if that names a period, lies in it."""
    if _days_in(name.replace("_", "-")):
        return day == named
    has_month = any(re.search(rf"{pattern}(?!\d)", fold(name)) for pattern in _PERIODS[2:4])
    months = 3 if re.search(r"q[1-4]", fold(name)) else 1 if has_month and named.month < 12 else 12
    return 0 <= 12 * (named.year - day.year) + named.month - day.month < months


def without_dates(name: str) -> str:
    """Return a file's name without the days, months, quarters or years in it: KO for KO_2024-06."""
    masked = mask_dates(name)
    return name if masked == name else re.sub(r"[-_ .]*\*", "", masked).strip("-_ .")


def mask_dates(text: str) -> str:
    """Return a title or a name with * for each date or year, so that it is the same in the next file."""
    return _ANY_DATE.sub("*", text[:300])


def _days_in(name: str) -> _Readings:
    """Return the days that the first full date in a name can mean, by the order of day, month and year."""
    if iso := re.search(r"(?<!\d)\d{4}-\d\d-\d\d(?!\d)", name):
        return spelling(iso[0]).days
    starts = (DAY.match(name, start) for start in range(len(name)))
    for text in (*_PACKED_DAY.findall(name), *(match[0] for match in starts if match)):
        if readings := {order: day for order, day in spelling(text).days.items() if len(order) == 3}:
            return readings
    return {}


def _period_end_in(name: str) -> date | None:
    """Return the last day of the quarter, month or year that a name states, or None."""
    for pattern in _PERIODS:
        for match in re.finditer(rf"{pattern}(?!\d)", fold(name)):
            parts = match.groupdict()
            written = parts.get("month") or str(3 * int(parts.get("quarter") or 4))
            if month := int(written) if written.isdigit() else MONTHS.get(written):
                return date(year := int(parts["year"]), month, calendar.monthrange(year, month)[1])
    return None
