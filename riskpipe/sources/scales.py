"""The one table of scales: the ways in which a heading or a title says thousands, millions or cents."""

import re
from dataclasses import dataclass

from riskpipe.currencies import TRADED
from riskpipe.sources.vocabulary import fold


@dataclass(frozen=True)
class Scale:
    """A unit of amounts. Its `words` say it anywhere, and its `letters` only where nothing else is meant."""

    name: str
    factor: float
    words: str
    letters: str = "(?!)"


_GROUP = r"[ ,.'’]?000"
_SCALES = (
    Scale("billions", 1e9, r"billions?|milliard\w*|mrd", "bn"),
    Scale("crores", 1e7, "crores?"),
    Scale("lakhs", 1e5, "lakhs?|lacs?"),
    Scale("millions", 1e6, rf"million\w*|millones|mio|mln|(?:in |x ?\W?)1{_GROUP}{_GROUP}", "m|mm|mn"),
    Scale(
        "thousands",
        1e3,
        rf"thousands?|tausend\w*|tsd|milliers|t(?:eur|usd|chf|€)"
        rf"|000s?|(?:in |x ?\W?|\W)1{_GROUP}s?(?!{_GROUP})",
        "k|miles",
    ),
    Scale("cents", 0.01, r"cents|pence|centimes|centavos|agorot|(?:in |\()cent"),
)
# Amounts that say nothing are in full too, so `scale_in` does not look for this one.
IN_FULL = Scale("full", 1.0, r"\bwhole (?:dollars|euros?|pounds|francs|currency|units)\b")
_CURRENCY = "|".join([r"[$€£¥]", *sorted(code.lower() for code in TRADED)])
# “Above 25 000”, “over 1 million” and “xs $1,000” are amounts, and no scales.
_AMOUNT = re.compile(
    rf"(?:above|over|under|below|than|excess of|xs|per|[<>]=?) ?(?:{_CURRENCY})? ?\d[\d,.'’ ]*\w*"
    rf"|(?:up to|limit(?:ed to)?|retention|deductible|minimum(?: \w+)?):? ?(?:{_CURRENCY})? ?"
    r"[1-9][\d,.'’ ]*\w*"
    rf"|[$€£¥] ?(?!1(?:{_GROUP})+(?![,.]?\d)| ?0|1 ?[a-z])\d[\d,.'’]*(?: ?(?:million|thousand|billion)\b)?"
    r"|(?:dollars|euros?) and cents|pounds and pence"
    rf"|(?<![\w$€£(])(?<!in )(?<!x )(?!000)\d[\d,.'’ ]*(?<! )(?: ?(?:million|thousand|billion|mio)\w*)?"
)

# Thousand Oaks and Pence Insurance are names.
_IN_A_NAME = re.compile(
    r"(?<![Ii]n )\b(?:Thousand|Million|Billion|Crore|Pence) (?=(?:[A-Z][a-z]+ )?"
    r"(?:Oaks|Islands|Palms|Mutual|Insurance|Capital|Partners|Group|Bank|Company|Inc|Ltd|LLC)\b)"
)
_ANY_SCALE = re.compile(
    rf"(?i)(?<![a-z])(?:{'|'.join(f'{scale.words}|{scale.letters}' for scale in _SCALES)})(?![a-z])"
)


def scale_in(text: str, *, is_heading: bool = False) -> Scale | None:
    """Return the scale that a title or a heading states, as `USD k` and `in millions` do.

    In a heading of amounts, a lone k or m is a scale. In a title it needs a currency or brackets.
    """
    text = text if is_heading else _IN_A_NAME.sub(" ", text[:300])
    plain = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300]).replace("_", " ("))
    plain = _AMOUNT.sub(" ", plain)
    for scale in _SCALES:
        forms = [
            scale.words,
            rf"(?:{_CURRENCY}) ?\(?(?:{scale.letters})",
            rf"(?:{scale.letters}) ?(?:{_CURRENCY})",
            rf"\( ?(?:{scale.letters})(?= ?(?:[()]|$))",
        ]
        if is_heading:
            forms.append(scale.letters)
        if re.search(rf"(?:(?<![a-z0-9])|(?=[^a-z0-9]))(?:{'|'.join(forms)})(?![a-z0-9])", plain):
            return scale
    return None


def without_scales(text: str) -> str:
    """Return the text without its words and letters for scales: EUR for `EUR '000`, and $ for `$m`."""
    return _ANY_SCALE.sub(" ", text)
