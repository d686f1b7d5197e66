"""The words that head claims and exposure."""

from riskpipe.sources.vocabulary import terms

AMOUNT = terms("""
    amount amounts amt loss losses cost costs paid payment payments incurred severity damage damages total
    indemnity ultimate payout charges reserve reserves outstanding claimamount claimsize lossamount betrag
    schaden schadenbetrag schadenhöhe schadensumme schadenshöhe schadenaufwand aufwand zahlung kosten gesamt
    montant coût charge importe monto coste costo cuantía pérdida valor importo danno bedrag schade
    schadebedrag schadelast kwota szkoda odszkodowanie wypłata belopp beløb beløp сумма
""")
CLAIM = terms("claim claims size value sinistre siniestro sinistro")
DESCRIPTION = terms("""
    type cause description status state count age ratio percent premium exposure deaths name currency anzahl
    nombre nb
""")
DEDUCTIBLE = terms(
    "deductible deduct excess retention selbstbehalt franchise franquicia franchigia franszyza"
)
LIMIT = terms("limit limite límite suminsured versicherungssumme deckungssumme plafond massimale")
SEGMENT = terms("segment peril lob lineofbusiness line class sparte branche ramo coveragegroup")
OCCURRENCE = terms("""
    loss accident occurrence occurred incident event begin dol lossdate accidentdate ay schadendatum
    schadentag schadenjahr schaden survenance sinistre siniestro ocurrencia sinistro accadimento schadedatum
    szkody
""")
OTHER_DATE = terms("""
    report reported notified notification paid payment closed close settled settlement valuation evaluation
    asof as updated created policy inception expiry birth underwriting uwy meldedatum
""")
LOSS_DATE = terms("dol lossdate accidentdate schadendatum schadentag schadedatum")
LOSS_YEAR = terms("schadenjahr schadejaar accidentyear lossyear")
EXPOSURE = terms("""
    exposure exposures premium premiums policies policyyears payroll turnover vehicles units prämie beitrag
    exposition prime primes exposición prima primas esposizione premi premie składka
""")

KNOWN = AMOUNT | CLAIM | DEDUCTIBLE | LOSS_DATE | LOSS_YEAR | EXPOSURE
