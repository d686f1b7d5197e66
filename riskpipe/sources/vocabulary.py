"""How headings are compared, and the words of any table, in English and the common European languages."""

import re
import unicodedata
from functools import lru_cache

Terms = frozenset[str]

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "%": " percent ", "#": " number "})


def fold(text: str) -> str:
    """Lower case without accents."""
    if text.isascii() and "%" not in text and "#" not in text:
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=65536)
def words(heading: str) -> tuple[str, ...]:
    """The words of a heading, without numbering or a bracketed unit: `5. adjClose (USD)` is adj, close."""
    text = re.sub(r"(?<=\S) *[(\[][^()\[\]]*[)\]]|^\d+\. ", " ", heading[:200])
    return tuple(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))


def key(heading: str) -> str:
    """A heading reduced so far that case, spacing and punctuation do not matter."""
    return "".join(words(heading))


def terms(text: str) -> Terms:
    return frozenset(fold(text).split())


def mentions(heading: str, known: Terms) -> bool:
    return key(heading) in known or not known.isdisjoint(words(heading))


DATE = terms("""
    date dates datum data fecha dato päivä pvm tarih дата 日期 日付 日付け tradedate tradingdate tradingday
    pricedate navdate observationdate businessdate handelstag datetime caldt dt
""")
TIME = terms(
    "time timestamp day weekday period timeperiod month unix epoch zeit tag jour dia giorno opentime t ts"
)
YEAR = terms("year yr jahr année annee an año ano anno jaar rok år год ay uwy")
WHEN = DATE | TIME | YEAR

SYMBOL = terms("""
    ticker tickers symbol symbols tic ric permno símbolo symbole simbolo symbool kürzel tickersymbol
    seriesid тикер
""")
NAME = terms("""
    series instrument security asset stock isin cusip sedol wkn code name fund pair coin index company
    securityname indexname fundname holding wertpapier titre titolo ativo activo nom nombre nome naam nazwa
    walor
""")

IDENTIFIER = terms("""
    id number no nr num ref reference code key idpol claimid claimno claimnumber policy zip nummer
    schadennummer schadennr numéro número numer index unnamed row
""")

CURRENCY = terms("currency ccy cur curr crncy währung devise moneda divisa moeda valuta waluta")

# A pattern for the label of a row that adds up others.
TOTAL = (
    r"(?:(?:grand|sub|sous|running|overall)[- ]?)?(?:totals?|totale|totali|totaal|totaux|totales|totalt|sum"
    r"|summe|summa|suma|somme|soma|somma|gesamt[a-z]*|insgesamt|zwischensumme|endsumme|ergebnis|razem|ogółem"
    r"|celkem|yhteensä|i alt|toplam|итого|всего|合计|合計)"
)

_COMMON = (WHEN | SYMBOL | NAME | CURRENCY) | terms("""
    value amount total cost size price rate percent quantity units group category wert betrag kosten gesamt
    anzahl valeur montant valor importe valore importo waarde bedrag wartość kwota
""")


def is_heading(text: str, known: Terms) -> bool:
    """Whether the text has a common or `known` word, and is no title or label such as `Report date:`."""
    is_usual = mentions(text, _COMMON) or mentions(text, known)
    return is_usual and len(words(text)) <= 4 and not text.endswith(":")


_MONTH_NAMES = """
    january januar jänner janvier enero janeiro gennaio januari styczeń stycznia января
    february februar février febrero fevereiro febbraio februari luty lutego февраля
    march märz maerz mrz mars marzo março maart mrt marts marzec marca марта
    april avril abril aprile kwiecień kwietnia апреля
    may mai mayo maio maggio mei maj maja мая
    june juni juin junio junho giugno czerwiec czerwca июня
    july juli juillet julio julho luglio lipiec lipca июля
    august août agosto augustus augusti sierpień sierpnia августа
    september septembre septiembre setembro settembre wrzesień września сентября
    october oktober octobre octubre outubro ottobre październik października октября
    november novembre noviembre novembro listopad listopada ноября
    december dezember décembre diciembre dezembro dicembre desember grudzień grudnia декабря
"""
MONTH_STARTS = sorted({start for name in _MONTH_NAMES.split() for start in (name[:3], fold(name)[:3])})
MONTHS = {
    name[:length]: month
    for month, names in enumerate(fold(_MONTH_NAMES).strip().splitlines(), start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
