"""Matches each triangle to its title in the layout, and keeps those that are to be read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from riskpipe.sources.file_dates import mask_dates
from riskpipe.sources.layout import heading_key
from riskpipe.sources.limits import OVERSIZE, is_oversize
from riskpipe.sources.table.table import Table
from riskpipe.sources.triangles.entries import (
    contents_of,
    is_known,
)
from riskpipe.sources.triangles.headings import PROJECTED, Measure, line_name, measure_of, says_incremental
from riskpipe.sources.triangles.parts import UNTITLED, Part, check_line_count, error_at
from riskpipe.wording import listed, quote


def with_amounts(table: Table, parts: Sequence[Part]) -> list[Part]:
    """Return the parts that have any amounts, with the signs of a ledger turned round."""
    parts = [part for part in parts if part.filled.size]
    if not parts:
        raise table.error("there are no amounts; check that it is the right file")
    for part in parts:
        if (absurd := part.cells["place"][is_oversize(part.cells["amount"])]).size:
            raise error_at(table, absurd.iloc[0], f"an amount {OVERSIZE}")
    # A column of lines that has one label tells nothing apart.
    if len({part.line for part in parts}) == 1 and not (
        table.is_confirmed("line_column") or table.layout.lines
    ):
        parts = [replace(part, line="") for part in parts]
    if any((part.cells["amount"] < 0).sum() <= 10 * (part.cells["amount"] > 0).sum() for part in parts):
        return parts
    table.note("signs", "info", "The amounts are negative, as a ledger has them, and were turned round.")
    return [replace(part, cells=part.cells.assign(amount=0 - part.cells["amount"])) for part in parts]


def with_titles(table: Table, parts: Sequence[Part]) -> list[Part]:
    """Return the parts with the titles by which a layout knows them. One that it has must be among them."""
    said = {part: _said(part) for part in parts}
    names = shortest_names(parts, said)
    saved = {heading_key(title): title for title in table.layout.triangles}
    found, counts = [], Counter[tuple[str, str]]()
    for part in parts:
        name = "" if names[part] in said[part] else names[part]
        title = " / ".join(filter(None, (name, said[part]))) or UNTITLED
        counts[title, part.line] += 1
        if counts[title, part.line] > 1:
            title += f" ({counts[title, part.line]})"
        found.append(replace(part, title=saved.get(heading_key(title), title)))
    titles = dict.fromkeys(part.title for part in found)
    if missing := [title for title in saved.values() if title not in titles]:
        raise table.error(
            f"it lacks the layout's triangle {listed(map(quote, missing))}, and has "
            f"{listed(map(quote, titles))}. Check that it is the right file; if its layout has changed, edit "
            "`triangles`, or save the layout again"
        )
    return found


def _said(part: Part) -> str:
    """Return the texts that say what a part holds, with * for dates, which the next file moves."""
    has_role = part.is_long and part.measure  # whatever the heading of its column
    measure = [str(part.measure)] if has_role else [text for text in part.texts if measure_of(text)]
    increments = [text for text in part.texts if says_incremental(text) is not None]
    return " / ".join(dict.fromkeys(map(mask_dates, measure[:1] + increments[:1])))


def shortest_names(parts: Sequence[Part], contents: Mapping[Part, object]) -> dict[Part, str]:
    """Return names from worksheets, files and titles, with no more of them than tell like parts apart."""
    sheets, titles, title = {}, {}, ""
    for part in parts:
        sheets[part] = " / ".join(filter(None, (line_name(mask_dates(name)) for name in part.sheets[::-1])))
        # `Incurred` under `Motor: paid` is still of Motor.
        titles[part] = title = next(filter(None, map(line_name, part.captions)), title)
    options = (
        {part: " / ".join(filter(None, (each[part] for each in sources))) for part in parts}
        for sources in ((), (sheets,), (titles,), (sheets, titles))
    )
    return max(options, key=lambda names: len({(names[each], each.line, contents[each]) for each in parts}))


def with_measures(table: Table, parts: Sequence[Part]) -> list[Part]:
    """Return the parts that the layout reads, with their measures and what their titles say of increments."""
    found = []
    last = says_incremental(table.layout.stem)
    for part in parts:
        if not is_known(table, part) or (measure := contents_of(table, part).measure) == "ignored":
            continue
        said = next((each for text in part.texts if (each := says_incremental(text)) is not None), None)
        if said is None and not part.is_long:  # the last title holds, or else the file's name
            said = last
        if measure in PROJECTED:
            last = said
        found.append(replace(part, measure=Measure(measure), said_incremental=said))
    if not any(part.measure in PROJECTED for part in found):
        raise table.error(
            "no triangle is of paid or incurred amounts; give one that `measure` in `triangles`"
        )
    if not table.layout.lines:
        check_line_count(
            table, max(Counter((part.measure, part.said_incremental) for part in found).values())
        )
    return found
