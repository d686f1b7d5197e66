"""Finds one triangle in several worksheets or files: in pieces, or as it stood at successive valuations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import isclose

import pandas as pd

from riskpipe.sources.checks.scale import shared_scale
from riskpipe.sources.file_dates import mask_dates
from riskpipe.sources.table.table import Table
from riskpipe.sources.triangles.checks.contents import check_currencies, scale_of_parts
from riskpipe.sources.triangles.headings import line_name, measure_of, says_incremental, words_of
from riskpipe.sources.triangles.parts import Part, each_cell_once
from riskpipe.wording import listed

_FEWEST_SHARED = 3


def _same_triangles(parts: Sequence[Part]) -> list[list[Part]]:
    """Return the parts in groups, each of which is one triangle and must not be added up as lines."""
    groups: list[list[Part]] = []
    described: dict[tuple[object, ...], list[list[Part]]] = {}
    for part in parts:
        key = part.measure, measure_of(" ".join(part.sheets)), part.line, *_undated(_telling(part))
        alike = described.setdefault(key, [])
        apart = (group for group in alike if all(part.sheets != other.sheets for other in group))
        if group := next((group for group in apart if _carries_on(part, group)), None):
            group.append(part)
        else:
            groups.append([part])
            alike.append(groups[-1])
    return groups


def _telling(part: Part) -> tuple[str, ...]:
    """Return the captions that may tell a part from another. A long table's other titles come and go."""
    if not part.is_long:
        return part.captions
    heading, *titles = part.captions
    return heading, *(text for text in titles if line_name(text) or says_incremental(text) is not None)


@lru_cache(maxsize=4096)
def _undated(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(mask_dates(text).casefold() for text in texts)


def _carries_on(part: Part, group: Sequence[Part]) -> bool:
    """Return whether only a date in its name sets a part apart, or its cells repeat or fill up the others."""
    names, other_names = (_undated(each.sheets) for each in (part, group[0]))
    if names == other_names:
        return True
    own, others = part.written, {cell: amount for each in group for cell, amount in each.written.items()}
    if len(shared := own.keys() & others.keys()) >= _FEWEST_SHARED:
        equal = sum(isclose(own[cell], others[cell], rel_tol=1e-3) for cell in shared)
        return len(own) != len(others) and 2 * equal > len(shared)
    # Two lines may share no cell, if one was written when the other had ceased.
    are_lines = "*" in "".join(names + other_names) or any(
        words_of(name, "line_name") for name in set(names) ^ set(other_names)
    )
    return part.is_long and not shared and not are_lines


def _is_earlier(part: Part, other: Part) -> bool:
    """Return whether the other has all of a part's cells and more, for the origins that they share."""
    own, later = part.written, other.written
    origins = {origin for origin, _ in own} & {origin for origin, _ in later}
    return {cell for cell in own if cell[0] in origins} < {cell for cell in later if cell[0] in origins}


def joined(table: Table, parts: Sequence[Part]) -> list[Part]:
    """Return each triangle once: as of its latest valuation, and with its pieces put together."""
    found, earlier = [], []
    for group in _same_triangles(parts):
        kept = [
            part
            for part in group
            if not any(_is_earlier(part, other) for other in group if other is not part)
        ] or group
        earlier += [part.place for part in group if part not in kept]
        found.append(_put_together(table, kept) if len(kept) > 1 else kept[0])
    if earlier:
        message = f"Left out, as earlier valuations of a later triangle: those at {listed(earlier)}."
        table.note("earlier_valuations", "info", message)
    return found


def _put_together(table: Table, pieces: Sequence[Part]) -> Part:
    """Return the pieces as one triangle. They must state the same currency and the same scale."""
    check_currencies(table, pieces, None)
    scales = [(f"the piece at {each.place}", scale_of_parts(table, [each])) for each in pieces]
    shared_scale(table.name, scales)
    cells = pd.concat([part.cells for part in pieces], ignore_index=True)
    cells = each_cell_once(table, cells[cells["amount"].notna() | cells["dash"]])
    names = dict.fromkeys(" of ".join(part.sheets) for part in pieces)
    table.note("pieces_joined", "info", f"{listed(names)} hold pieces of one triangle, and were joined.")
    return replace(pieces[0], cells=cells)
