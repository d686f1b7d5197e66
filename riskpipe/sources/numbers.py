"""Reads a column of numbers under one decimal mark."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskpipe.distributions.arrays import Floats
from riskpipe.sources.cells import (
    CURRENCY,
    MISSING,
    SPACES,
    CellError,
    Mask,
    has_letters,
    is_filled,
    mask,
    matches,
    without,
)
from riskpipe.wording import option, quote

MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_GAP = f"['’{SPACES}]"


def _pattern(mark: str) -> str:
    """Numbers with this decimal mark. Thousands may be grouped, also in the Indian way: 12,34,567."""
    groups = "|".join(rf"(?:{group}\d{{3}})+" for group in (f"[{_OTHER_MARK[mark]}]", _GAP))
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups}){indian})"
    return rf"^[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$"


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where missing. Those marked in `percent` had a % sign, and are not divided."""

    values: Floats
    percent: Mask
    mark: str | None = None
    currencies: tuple[str, ...] = ()


def parse_numbers(
    cells: pa.ChunkedArray, missing: pa.Array, mark: str | None, settle: Callable[[pa.Array], str | None]
) -> Numbers:
    """`mark` is the declared decimal mark. `settle` is asked for one if every value can be read both ways."""
    has_markers = has_letters(cells) or not is_filled(cells).all() or len(missing) > len(MISSING)
    if not has_markers and (plain := _plain_numbers(cells, mark)):
        return plain
    cells = without(cells, missing)
    if plain := _plain_numbers(cells, mark):
        return plain
    percent = mask(pc.ends_with(cells, "%"))
    bare, currencies = _bare(cells)
    present = mask(pc.is_valid(bare))
    fits = {candidate: matches(bare, _pattern(candidate)) | ~present for candidate in MARK_NAMES}
    if not (readable := fits["."] | fits[","]).all():
        cause = f"is not a number; correct it or, if it stands for no value, name it in {option('missing')}"
        raise CellError(int(np.argmin(readable)), cause)
    mark = mark or _only_mark(cells, fits)
    if mark is None and (doubtful := matches(bare, _EITHER)).any() and not (mark := settle(cells)):
        cause = (
            f"may have a decimal mark or a thousands mark, and nothing else tells; give {option('decimal')}"
        )
        raise CellError(int(np.argmax(doubtful)), cause)
    if mark and not fits[mark].all():
        cause = f"is not a number with a decimal {MARK_NAMES[mark]}; correct it, or {option('decimal')}"
        raise CellError(int(np.argmin(fits[mark])), cause)
    digits = pc.replace_substring_regex(bare, f"[{_OTHER_MARK[mark or '.']}]|{_GAP}", "")
    values = np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
    if np.isinf(values).any():
        raise CellError(int(np.argmax(np.isinf(values))), "is too large to be a number; correct it")
    return Numbers(values, percent, mark, currencies)


def _plain_numbers(cells: pa.ChunkedArray, mark: str | None) -> Numbers | None:
    """The quick way, for numbers with no signs of currency and no grouping."""
    head = [cell for cell in cells[:10].to_pylist() if cell] or cells.drop_null()[:10].to_pylist()
    used = mark or ("," if any("," in cell for cell in head) else ".")
    if used == "," and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    try:
        for cell in head:  # a cast that fails does so slowly
            float(cell.replace(used, "."))
        values = np.asarray(
            (cells if used == "." else pc.replace_substring(cells, ",", ".")).cast(pa.float64())
        )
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


def _bare(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, tuple[str, ...]]:
    """The numbers with a plain sign in front and nothing else around them, and the currencies they named."""
    if matches(cells.drop_null(), r"^-?[\d.,]+$").all():
        return cells, ()
    around = r"^(?P<before>[^\d.,]*(?:[A-Za-z]\. ?)?)(?P<digits>[.,]?\d(?:.*\d)?\.?)(?P<after>\D*)$"
    parts = pc.extract_regex(cells, around)
    before, digits, after = (pc.struct_field(parts, name) for name in ("before", "digits", "after"))
    # A column has few different surroundings, so each is judged once.
    frames = pc.binary_join_element_wise(before, after, "0").combine_chunks().dictionary_encode()
    currencies = pc.struct_field(pc.extract_regex(frames.dictionary, f"(?P<sign>{CURRENCY})"), "sign")
    signs = pc.replace_substring_regex(frames.dictionary, CURRENCY, "", max_replacements=1)
    signs = pc.replace_substring_regex(signs, f"[{SPACES}]|%$", "")
    negative, positive = matches(signs, r"^(?:[-−–]0|0[-−]|\(0%?\))$"), matches(signs, r"^\+?0$")
    sign = pa.array(np.select([negative, positive], ["-", ""], "?").tolist(), pa.string()).take(
        frames.indices
    )
    bare = pc.coalesce(pc.binary_join_element_wise(sign, digits, ""), cells)
    return bare, tuple(sorted(set(currencies.drop_null().to_pylist())))


def _only_mark(cells: pa.ChunkedArray, fits: dict[str, Mask]) -> str | None:
    possible = [mark for mark, fit in fits.items() if fit.all()]
    if not possible:
        usual = max(fits, key=lambda mark: int(fits[mark].sum()))
        example = cells[int(np.argmin(fits[_OTHER_MARK[usual]]))].as_py()
        cause = (
            f"does not go with {quote(example)}, which has a decimal {MARK_NAMES[usual]}; write them alike"
        )
        raise CellError(int(np.argmin(fits[usual])), cause)
    return possible[0] if len(possible) == 1 else None


def possible_marks(cells: pa.Array) -> tuple[Mask, Mask]:
    """Which cells can be a number with a decimal point, and which with a comma, whatever surrounds it."""
    bare = pc.replace_substring_regex(cells, r"^[^\d.,]+|\D+$", "")
    return matches(bare, _pattern(".")), matches(bare, _pattern(","))


def evident_marks(cells: pa.Array) -> set[str]:
    """The decimal marks that some of these cells, such as 8,73M or 1,024.5, leave no doubt about."""
    point, comma = possible_marks(cells)
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def likely_mark(cells: pa.ChunkedArray, *, bare_commas: bool) -> tuple[str, str] | None:
    """The decimal mark of values that can all be read both ways, with the reason, if there is a good one."""
    if matches(cells, r"^\W?[$£]\d+,\d{3}").any():
        return ".", "they follow a dollar or pound sign"
    hundreds = matches(cells, r"^\D*\d{3}\D*$").any()
    for mark, other in _OTHER_MARK.items():
        # Decimals are written either always or only as far as needed: never 950 beside 1,200.
        if hundreds and matches(cells, rf"\d[{mark}]\d\d0").any():
            return other, "the smaller values have no decimals"
    if bare_commas and not hundreds and not matches(cells, ",").any():
        return ".", "commas separate the fields"
    return None
