"""Reads a column of numbers under one decimal mark."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.distributions.arrays import Floats
from riskpipe.errors import InputError
from riskpipe.sources.arrays import (
    Chunked,
    Mask,
    compute,
    has_letters,
    is_filled,
    mask,
    matches,
    strings,
    without,
)
from riskpipe.sources.cells import CURRENCY, GROUP_GAP, MARK_NAMES, OTHER_MARK, SPACES, number_pattern
from riskpipe.sources.table.table import Column, Table
from riskpipe.wording import listed, option, quote

_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


@dataclass(frozen=True)
class Numbers:
    """A column's values as they are shown, NaN where missing. Those marked in `percent` have a % sign.

    If they are `formatted`, the sign is only a workbook's way to show a fraction.
    """

    values: Floats
    percent: Mask
    mark: str | None = None
    currencies: tuple[str, ...] = ()
    formatted: bool = False

    @property
    def fractions(self) -> Floats:
        """The values with 25% as 0.25."""
        return np.where(self.percent, self.values / 100, self.values)

    @property
    def bare(self) -> Mask:
        """The values that lack the % sign that others have."""
        return np.asarray(self.percent.any() & ~self.percent & (np.nan_to_num(self.values) != 0))


def read_numbers(table: Table, column: Column, *, percent: bool = False, currencies: bool = False) -> Numbers:
    """Return the column's values. Per cent signs, and several currencies, are refused unless allowed."""
    cells = table.in_rows(table.grid.columns[column.index])
    if cells.type != pa.string():
        values = np.asarray(cells.cast(pa.float64(), safe=False))
        table.refuse(np.isinf(values), "is not a finite number; correct it", column)
        values = np.where(table.present(column), values, np.nan) if table.layout.missing else values
        return Numbers(values, np.zeros(values.size, dtype=bool))
    if column.index in table.grid.stored:
        stored = np.where(table.present(column), table.in_rows(table.grid.stored[column.index]), np.nan)
        numbers = _parse(table, column, compute.if_else(np.isnan(stored), cells, ""))
        signed = mask(pc.ends_with(cells, "%"))
        values = np.where(np.isnan(stored), numbers.values, np.where(signed, stored * 100, stored))
        numbers = replace(numbers, values=values, percent=signed, formatted=not numbers.percent.any())
        if numbers.formatted and not percent and numbers.bare.any():  # a stray format among plain numbers
            plain = np.where(signed, stored, values)
            numbers = replace(numbers, values=plain, percent=np.zeros_like(signed))
    else:
        numbers = _parse(table, column, cells)
    if not percent:
        table.refuse(numbers.percent, "is a percentage; check the column", column)
    if not currencies and len(numbers.currencies) > 1:
        raise table.error(f"{column} mixes {listed(numbers.currencies)}; convert it to one currency")
    table.marks.update(numbers.mark or "")
    return numbers


def evident_numbers(table: Table, column: Column | None) -> Floats:
    """Return the numbers of a column that only serves as evidence, or all NaN if they cannot be read."""
    with suppress(InputError):
        if column:  # unlike a trial, it tells the table its decimal mark
            return read_numbers(replace(table, notes=[]), column, percent=True, currencies=True).values
    return np.full(table.size, np.nan)


def _parse(table: Table, column: Column, cells: Chunked) -> Numbers:
    """Return the numbers in cells of text, under the one decimal mark that fits them all."""
    mark: str | None = table.layout.decimal
    has_markers = has_letters(cells) or not is_filled(cells).all() or table.layout.missing
    if not has_markers and (plain := _plain_numbers(cells, mark)):
        return plain
    cells = without(cells, table.missing)
    if plain := _plain_numbers(cells, mark):
        return plain
    bare, currencies = _bare(cells)
    absent = mask(pc.is_null(bare))
    fits = {candidate: matches(bare, number_pattern(candidate)) | absent for candidate in MARK_NAMES}
    cause = f"is not a number; correct it or, if it stands for no value, name it in {option('missing')}"
    table.refuse(~(fits["."] | fits[","]), cause, column)
    mark = mark or _only_mark(table, column, cells, fits)
    if not mark and (either := matches(bare, _EITHER)).any() and not (mark := _settle(table, column, cells)):
        cause = "may have a decimal mark or a thousands mark, and nothing else tells"
        table.refuse(either, f"{cause}; give {option('decimal')}", column)
    if mark:
        cause = f"is not a number with a decimal {MARK_NAMES[mark]}; correct it, or {option('decimal')}"
        table.refuse(~fits[mark], cause, column)
    digits = pc.replace_substring_regex(bare, f"[{OTHER_MARK[mark or '.']}]|{GROUP_GAP}", "")
    values = np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
    table.refuse(np.isinf(values), "is too large to be a number; correct it", column)
    return Numbers(values, mask(pc.ends_with(cells, "%")), mark, currencies)


def _plain_numbers(cells: Chunked, mark: str | None) -> Numbers | None:
    """Return the numbers the quick way, if they have no signs of currency and no grouping."""
    head = [cell for cell in strings(cells[:10]) if cell] or strings(cells.drop_null()[:10])
    used = mark or ("," if any("," in cell for cell in head) else ".")
    if used == "," and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    try:
        for cell in head:  # a cast that fails does so slowly
            float(cell.replace(used, "."))
        pointed = cells if used == "." else pc.replace_substring(cells, ",", ".")
        values = np.asarray(pointed.cast(pa.float64()))
    except ValueError:
        return None
    if np.count_nonzero(~np.isfinite(values)) > cells.null_count:
        return None
    if not mark and not any(used in cell[:-4] + cell[-3:] for cell in head):
        marked = cells.filter(pc.match_substring(cells, used))
        if not len(marked):
            return Numbers(values, np.zeros(values.size, dtype=bool))
        if matches(marked, _EITHER).all():
            return None
    return Numbers(values, np.zeros(values.size, dtype=bool), used)


def _bare(cells: Chunked) -> tuple[Chunked, tuple[str, ...]]:
    """Return the numbers with a plain sign and nothing else around them, and the currencies named."""
    if matches(cells.drop_null(), r"^-?[\d.,]+$").all():
        return cells, ()
    around = r"^(?P<before>[^\d.,]*(?:[A-Za-z]\. ?)?)(?P<digits>[.,]?\d(?:.*\d)?\.?)(?P<after>\D*)$"
    parts = pc.extract_regex(cells, around)
    before, digits, after = (pc.struct_field(parts, name) for name in ("before", "digits", "after"))
    # A column has few different surroundings, so each is judged once.
    frames = compute.binary_join_element_wise(before, after, "0").combine_chunks().dictionary_encode()
    currencies = pc.struct_field(pc.extract_regex(frames.dictionary, f"(?P<sign>{CURRENCY})"), "sign")
    signs = pc.replace_substring_regex(frames.dictionary, CURRENCY, "", max_replacements=1)
    signs = pc.replace_substring_regex(signs, f"[{SPACES}]|%$", "")
    negative, positive = matches(signs, r"^(?:[-−–]0|0[-−]|\(0%?\))$"), matches(signs, r"^\+?0$")
    sign = pa.array(np.select([negative, positive], ["-", ""], "?").tolist(), pa.string())
    bare = pc.coalesce(compute.binary_join_element_wise(sign.take(frames.indices), digits, ""), cells)
    return bare, tuple(sorted(set(currencies.drop_null().to_pylist())))


def _only_mark(table: Table, column: Column, cells: Chunked, fits: dict[str, Mask]) -> str | None:
    usual = max(fits, key=lambda mark: int(fits[mark].sum()))
    example = quote(cells[int(np.argmin(fits[OTHER_MARK[usual]]))].as_py())
    cause = f"does not go with {example}, which has a decimal {MARK_NAMES[usual]}; write them alike"
    table.refuse(~fits[usual], cause, column)
    return None if fits[OTHER_MARK[usual]].all() else usual


def _settle(table: Table, column: Column, cells: Chunked) -> str | None:
    """Return the decimal mark of values that can be read both ways: other columns', or a likely one."""
    if table.evident_marks:
        return next(iter(table.evident_marks)) if len(table.evident_marks) == 1 else None
    mark, reason = _likely_mark(cells, bare_commas=table.grid.bare_commas)
    if mark:
        message = f"The numbers in {column} were read with a decimal {MARK_NAMES[mark]}, because {reason}."
        table.note("decimal_assumed", "warning", f"{message} If that is wrong, give {option('decimal')}.")
    return mark


def _likely_mark(cells: Chunked, *, bare_commas: bool) -> tuple[str | None, str]:
    """Return the decimal mark that the way of writing suggests, and the reason."""
    if matches(cells, r"^\W?[$£]\d+,\d{3}").any():
        return ".", "they follow a dollar or pound sign"
    hundreds = matches(cells, r"^\D*\d{3}\D*$").any()
    for mark, other in OTHER_MARK.items():
        # Decimals are written either always or only as far as needed: never 950 beside 1,200.
        if hundreds and matches(cells, rf"\d[{mark}]\d\d0").any():
            return other, "the smaller values have no decimals"
    if bare_commas and not hundreds and not matches(cells, ",").any():
        return ".", "commas separate the fields"
    return None, ""
