"""A forecast model is written `TAIL` or `FILTER/TAIL`; several joined by `+` are averaged."""

from dataclasses import dataclass

from riskpipe.errors import InputError
from riskpipe.fitting.returns.fit import RETURN_FAMILIES

DEFAULT_MODEL = "ewma/nig+gjr/nig+ewma/historical+gjr/historical"
FILTERS = ("none", "ewma", "gjr")
HISTORICAL = "historical"

_NAMES = {"ewma": "EWMA", "gjr": "GJR-GARCH", "nig": "NIG", "student_t": "Student t"}


@dataclass(frozen=True)
class Part:
    """A volatility filter, and the tail that is fitted to what it leaves.

    A historical tail is `capped` like a fitted one when it is averaged, or one jump would outweigh the rest.
    """

    filter: str
    tail: str
    capped: bool = False


def parse_model(model: str) -> tuple[Part, ...]:
    parts = []
    for text in model.split("+"):
        filter_name, _, tail = (word.strip() for word in text.rpartition("/"))
        part = Part(filter_name or "none", tail, "+" in model and filter_name not in ("", "none"))
        if part.filter not in FILTERS or part.tail not in (HISTORICAL, *RETURN_FAMILIES):
            raise InputError(
                f"{model!r} is not a model. Write TAIL or FILTER/TAIL, joined by + to average them, as in "
                f"'ewma/nig+gjr/nig'. Filters: {', '.join(FILTERS)}. Tails: {HISTORICAL}, "
                f"{', '.join(RETURN_FAMILIES)}"
            )
        parts.append(part)
    return tuple(parts)


def describe(model: str) -> str:
    """The model in words."""
    parts = parse_model(model)
    filters, tails = (list(dict.fromkeys(getattr(part, key) for part in parts)) for key in ("filter", "tail"))
    if len(parts) > 1 and len(set(parts)) == len(filters) * len(tails) and "none" not in filters:
        return f"Mean of {'- and '.join(map(_name, filters))}-filtered {' and '.join(map(_name, tails))}"
    words = [
        f"{'unfiltered' if part.filter == 'none' else _name(part.filter) + '-filtered'} {_name(part.tail)}"
        for part in parts
    ]
    return f"Mean of {' and '.join(words)}" if len(words) > 1 else words[0][0].upper() + words[0][1:]


def _name(key: str) -> str:
    return _NAMES.get(key) or key.replace("_", " ")
