"""The rules on amounts that a file says are in thousands, millions or cents."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain

from riskpipe.errors import InputError
from riskpipe.sources.arrays import strings
from riskpipe.sources.cells import Kind
from riskpipe.sources.scales import IN_FULL, Scale, scale_in
from riskpipe.sources.source import Denomination
from riskpipe.sources.table.margins import margins, titles
from riskpipe.sources.table.stack import files_of
from riskpipe.sources.table.table import Column, Table
from riskpipe.sources.vocabulary import fold, word_lists
from riskpipe.wording import listed, option, quote

_UNIT = word_lists("common")["unit"]
_MOST_UNITS = 50


def stated_scale(headings: Iterable[str], texts: Sequence[str]) -> Scale | None:
    """Return the first scale that a heading of amounts states, or else one of the texts around them."""
    found = chain(
        (scale_in(heading, is_heading=True) for heading in headings),
        map(scale_in, texts),
        (IN_FULL for text in texts if re.search(IN_FULL.words, fold(text))),
    )
    return next(filter(None, found), None)


def unit_labels(table: Table) -> list[str]:
    """Return the different entries of the columns headed Unit or the like."""
    columns = table.headed(_UNIT, Kind.TEXT)
    return [
        label for each in columns for label in strings(table.labels(each).unique()[:_MOST_UNITS]) if label
    ]


def check_one_unit(table: Table) -> None:
    """Refuse a table whose columns of units state more than one scale."""
    if len(set(map(scale_in, unit_labels(table)))) > 1:
        raise table.error("the rows are in different units, and cannot be added up; give all in one")


def scale_of(table: Table, amounts: Iterable[Column]) -> Scale | None:
    """Return the scale of the amounts, by their headings, the titles, the footnotes or a column of units."""
    headings = [column.full_name for column in amounts]
    files = files_of(table)
    for _, own in files:
        check_one_unit(own)
    stated = [(name, stated_scale(headings, [*margins(own), *unit_labels(own)])) for name, own in files]
    return shared_scale(table.name, stated)


def scale_to_apply(table: Table, amounts: Column) -> Scale | None:
    """Return the scale in the amounts' heading or in a title.

    One in a footnote, a column of units or a worksheet's name is less surely theirs, and is only a finding.
    """
    check_one_unit(table)
    scale = stated_scale([amounts.full_name], titles(table))
    if not scale and (text := next(filter(scale_in, [*margins(table), *unit_labels(table)]), None)):
        message = f"{quote(text)} gives a scale, which was not applied to {amounts}."
        table.finding("scale_in_title", f"{message} If it applies, add it to that heading.")
    return scale


def shared_scale(source: str, stated: Sequence[tuple[str, Scale | None]]) -> Scale | None:
    """Return the scale that all of several files or triangles must have. Each is given with its name."""
    name, scale = max(stated, key=lambda item: item[1] not in (None, IN_FULL))
    if scale and len(units := {(each or IN_FULL).name for _, each in stated}) > 1:
        raise InputError(
            f"{source}: {name} is in {scale.name}, unlike the others. Amounts in {listed(sorted(units))} "
            "cannot be added up: give all in one unit"
        )
    return scale


def check_scale(table: Table, stated: Scale | None, book: Denomination) -> None:
    """Find a scale that the file states, and that neither the layout nor the book applies as it is stated.

    A factor of 1 says that the statement does not apply.
    """
    if table.layout.scale and book.unit:
        raise InputError(f"the layout has a `scale`, which {option('unit')} would apply again; keep one")
    applied = table.layout.scale or book.unit
    if stated is None or (stated == IN_FULL and applied is None):
        return
    says = f"The file says that its amounts are in {stated.name}"
    if applied is None:
        remedy = f"To have them in full, give {option('unit')}, or `scale` in a layout."
        is_wrong = bool(book.currency)  # thousands are a wrong figure once a currency precedes them
        message = f"{says}, and so are these figures. {remedy}"
        table.note("scale", "warning" if is_wrong else "info", message, material=is_wrong)
    elif applied not in (1, stated.factor):
        given = option("unit") if book.unit else "`scale`"
        table.finding("other_scale", f"{says}, but {given} is {applied:,.10g}. Correct the wrong one.")
