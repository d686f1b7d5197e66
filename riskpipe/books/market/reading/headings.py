"""The words that head prices and positions."""

from riskpipe.sources.vocabulary import terms

# Prices, from the most to the least preferred.
ADJUSTED = terms("""
    adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjustedcloseprice
    adjustedclosingprice adjprice adjustedprice cierreajustado fechamentoajustado clôtureajustée
    coursdeclôtureajusté bereinigterschlusskurs adjschluss chiusuraaggiustata coursajusté
""")
UNADJUSTED = terms("unadjustedclose unadjclose closeunadj closeunadjusted rawclose unadjustedprice rawprice")
CLOSE = terms("""
    close closing closeprice closingprice closelast lastclose priceclose pxlast officialclose closingvalue
    closevalue prccd schluss schlusskurs schlußkurs clôture coursdeclôture fermeture cierre
    preciodecierre fechamento fecho chiusura prezzodichiusura slot slotkoers zamknięcie kurszamknięcia
    stängning stängningskurs slutkurs sluttkurs lukkekurs päätöskurssi kapanış закрытие 收盘 收盘价 終値
""")
PRICE = terms("""
    price prices last lastprice settle settlement settleprice settlementprice nav navpershare netassetvalue
    mid midprice px prc kurs preis letzter zuletzt cours prix dernier precio último preço cotação cotización
    prezzo ultimo koers prijs laatste cena ostatnio pris senaste şimdi цена
""")
LEVEL = terms("value obsvalue level indexlevel indexvalue rate wert valeur valor valore waarde wartość")
RANGE = terms("""
    open high low opening openprice highprice lowprice adjopen adjhigh adjlow pxopen pxhigh pxlow eröffnung
    eröffnungskurs erster hoch tief tageshoch tagestief höchstkurs tiefstkurs ouverture ouv haut bas
    plushaut plusbas apertura máximo mínimo abertura máxima mínima massimo minimo hoog laag otwarcie
    najwyższy najniższy max min открытие откр макс мин 开盘 开盘价 最高 最低 最高价 最低价 始値 高値 安値
""")
RETURN = terms("""
    return returns ret dailyreturn logreturn logreturns simplereturn totalreturn pctchange changepercent
    percentchange chgpercent varpercent rendite rendement rendimiento retorno rendimento
""")
ACTIVITY = terms("""
    volume vol volumen volumi wolumen umsatz stücke turnover sharestraded tickvol openinterest openint
    marketcap change chg dividends dividend stocksplits splits capitalgains объем 成交量 出来高
""")

QUANTITY = terms("""
    quantity qty shares units position pos numberofshares noofshares numberofunits sharespar shareparvalue
    contracts lots held holding holdings nominal parvalue facevalue faceamount stück stk stückzahl
    stücknominal anzahl menge bestand anteile nominale quantité qté nombre cantidad títulos participaciones
    quantidade quantità aantal ilość liczba antal antall määrä 数量 nooflots noofcontracts
    numberofcontracts
""")
MARKET_VALUE = terms("""
    value marketvalue mv mktval mktvalue marketval positionvalue currentvalue closingvalue fairvalue valuation
    holdingvalue wert marktwert kurswert gesamtwert depotwert valeur valorisation valeurdemarché
    valeurboursière valor valordemercado valoración valore controvalore valoredimercato waarde marktwaarde
    wartość värde marknadsvärde verdi markedsverdi værdi
""")
VALUE = MARKET_VALUE | terms("amount balance exposure notional notionalvalue betrag saldo montant importe")
WEIGHT = terms("""
    weight weights weighting allocation percent weightpercent percentweight percentofportfolio
    percentofaccount percentofacct percentofnav percentofassets percentofnetassets portfolioweight gewicht
    gewichtung anteil poids pondération peso weging waga udział vikt
""")
GROUP = terms(
    "group desk sector assetclass strategy book category gruppe sektor secteur groupe grupo settore"
)
PROXY = terms("proxy proxyseries proxyticker")

KNOWN = ADJUSTED | CLOSE | PRICE | LEVEL | RANGE | RETURN | ACTIVITY | QUANTITY | VALUE | WEIGHT | GROUP
