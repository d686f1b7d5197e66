"""What headings mean, in English and the common European languages."""

import re
import unicodedata
from functools import lru_cache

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


def _terms(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


def mentions(heading: str, terms: frozenset[str]) -> bool:
    return key(heading) in terms or not terms.isdisjoint(words(heading))


DATE = _terms("""
    date dates datum data fecha dato päivä pvm tarih дата 日期 日付 日付け tradedate tradingdate tradingday
    pricedate navdate observationdate businessdate handelstag datetime caldt dt
""")
TIME = _terms(
    "time timestamp day weekday period timeperiod month unix epoch zeit tag jour dia giorno opentime t ts"
)
YEAR = _terms("year yr jahr année annee an año ano anno jaar rok år год ay uwy")

# Prices, from the most to the least preferred.
ADJUSTED = _terms("""
    adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjustedcloseprice
    adjustedclosingprice adjprice adjustedprice cierreajustado fechamentoajustado clôtureajustée
    coursdeclôtureajusté bereinigterschlusskurs adjschluss chiusuraaggiustata
""")
CLOSE = _terms("""
    close closing closeprice closingprice closelast lastclose priceclose pxlast officialclose closingvalue
    closevalue schluss schlusskurs schlußkurs clôture coursdeclôture fermeture cierre preciodecierre
    fechamento fecho chiusura prezzodichiusura slot slotkoers zamknięcie kurszamknięcia stängning
    stängningskurs slutkurs sluttkurs lukkekurs päätöskurssi kapanış закрытие 收盘 收盘价 終値
""")
PRICE = _terms("""
    price prices last lastprice settle settlement settleprice settlementprice nav navpershare netassetvalue
    mid midprice px prc kurs preis letzter zuletzt cours prix dernier precio último preço cotação cotización
    prezzo ultimo koers prijs laatste cena ostatnio pris senaste şimdi цена
""")
LEVEL = _terms("value obsvalue level indexlevel indexvalue rate wert valeur valor valore waarde wartość")
RANGE = _terms("""
    open high low opening openprice highprice lowprice adjopen adjhigh adjlow pxopen pxhigh pxlow eröffnung
    eröffnungskurs erster hoch tief tageshoch tagestief höchstkurs tiefstkurs ouverture ouv haut bas
    plushaut plusbas apertura máximo mínimo abertura máxima mínima massimo minimo hoog laag otwarcie
    najwyższy najniższy max min открытие откр макс мин 开盘 开盘价 最高 最低 最高价 最低价 始値 高値 安値
""")
RETURN = _terms("""
    return returns ret dailyreturn logreturn logreturns simplereturn totalreturn pctchange changepercent
    percentchange chgpercent varpercent rendite rendement rendimiento retorno rendimento
""")
ACTIVITY = _terms("""
    volume vol volumen volumi wolumen umsatz stücke turnover sharestraded tickvol openinterest openint
    marketcap change chg dividends dividend stocksplits splits capitalgains объем 成交量 出来高
""")
SYMBOL = _terms("""
    ticker tickers symbol symbols tic ric permno símbolo symbole simbolo symbool kürzel tickersymbol
    seriesid тикер
""")
NAME = _terms("""
    series instrument security asset stock isin cusip sedol wkn code name fund pair coin index company
    securityname indexname fundname holding wertpapier titre titolo ativo activo nom nombre nome naam nazwa
    walor
""")

AMOUNT = _terms("""
    amount amounts amt loss losses cost costs paid payment payments incurred severity damage damages total
    indemnity ultimate payout charges reserve reserves outstanding claimamount claimsize lossamount betrag
    schaden schadenbetrag schadenhöhe schadensumme schadenshöhe schadenaufwand aufwand zahlung kosten gesamt
    montant coût charge importe monto coste costo cuantía pérdida valor importo danno bedrag schade
    schadebedrag schadelast kwota szkoda odszkodowanie wypłata belopp beløb beløp сумма
""")
CLAIM = _terms("claim claims size value sinistre siniestro sinistro")
IDENTIFIER = _terms("""
    id number no nr num ref reference code key idpol claimid claimno claimnumber policy zip nummer
    schadennummer schadennr numéro número numer index unnamed row
""")
DESCRIPTION = _terms("""
    type cause description status state count age ratio percent premium exposure deaths name currency anzahl
    nombre nb
""")
DEDUCTIBLE = _terms(
    "deductible deduct excess retention selbstbehalt franchise franquicia franchigia franszyza"
)
LIMIT = _terms("limit limite límite suminsured versicherungssumme deckungssumme plafond massimale")
SEGMENT = _terms("segment peril lob lineofbusiness line class sparte branche ramo coveragegroup")
OCCURRENCE = _terms("""
    loss accident occurrence occurred incident event begin dol lossdate accidentdate ay schadendatum
    schadentag schadenjahr schaden survenance sinistre siniestro ocurrencia sinistro accadimento schadedatum
    szkody
""")
OTHER_DATE = _terms("""
    report reported notified notification paid payment closed close settled settlement valuation evaluation
    asof as updated created policy inception expiry birth underwriting uwy meldedatum
""")
LOSS_DATE = _terms("dol lossdate accidentdate schadendatum schadentag schadedatum")
LOSS_YEAR = _terms("schadenjahr schadejaar accidentyear lossyear")

QUANTITY = _terms("""
    quantity qty shares units position numberofshares sharesheld stück stückzahl anzahl menge quantité
    cantidad quantidade quantità aantal ilość liczba antal
""")
VALUE = _terms("""
    value marketvalue mv mktval mktvalue positionvalue currentvalue amount exposure notional wert marktwert
    kurswert betrag valeur montant valor importe valore controvalore waarde wartość
""")
WEIGHT = _terms("""
    weight weights weighting allocation percent weightpercent percentweight percentofportfolio
    portfolioweight gewicht gewichtung anteil poids pondération peso weging waga udział vikt
""")
CURRENCY = _terms("currency ccy cur curr crncy währung devise moneda divisa moeda valuta waluta")
GROUP = _terms(
    "group desk sector assetclass strategy book category gruppe sektor secteur groupe grupo settore"
)
PROXY = _terms("proxy proxyseries proxyticker")
EXPOSURE = _terms("""
    exposure exposures premium premiums policies policyyears payroll turnover vehicles units prämie beitrag
    exposition prime primes exposición prima primas esposizione premi premie składka
""")

_KNOWN = frozenset().union(
    *(DATE, TIME, YEAR, ADJUSTED, CLOSE, PRICE, LEVEL, RANGE, RETURN, ACTIVITY, SYMBOL, NAME, AMOUNT, CLAIM),
    *(DEDUCTIBLE, LOSS_DATE, LOSS_YEAR, QUANTITY, VALUE, WEIGHT, CURRENCY, GROUP, EXPOSURE),
)


def is_heading(text: str) -> bool:
    """Whether the text is a usual heading, as opposed to a title or a label such as `Report date:`."""
    return len(words(text)) <= 4 and not text.endswith(":") and mentions(text, _KNOWN)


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
