"""The words that head a loss run's columns."""

import re

from riskpipe.sources.table.table import Column
from riskpipe.sources.vocabulary import terms, words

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
    nombre nb centre center
""")
DEDUCTIBLE = terms(
    "deductible deduct excess retention selbstbehalt franchise franquicia franchigia franszyza"
)
LIMIT = terms("limit limite límite suminsured versicherungssumme deckungssumme plafond massimale")
SEGMENT = terms("segment peril lob lineofbusiness line class sparte branche ramo coveragegroup")
OCCURRENCE = terms("""
    loss accident occurrence occurred incident event begin dol lossdate accidentdate ay schadendatum
    schadentag schadenjahr schaden survenance sinistre siniestro ocurrencia sinistro accadimento schadedatum
    szkody injury doi skadedatum skadedato skadedag unfalltag unfalldatum
""")
OTHER_DATE = terms("""
    report reported notified notification paid payment closed close settled settlement valuation evaluation
    asof as updated created policy inception expiry birth hire underwriting uwy meldedatum
""")
LOSS_DATE = terms("dol doi lossdate accidentdate schadendatum schadentag schadedatum")
LOSS_YEAR = terms("schadenjahr schadejaar accidentyear lossyear yoa gj")

KNOWN = AMOUNT | CLAIM | DEDUCTIBLE | LOSS_DATE | LOSS_YEAR

# Stems, which also find the parts of a compound word such as "Schadenreserve".
PAID = re.compile(
    r"(?<!un)paid|\bpd\b|payment|payout|settle|approved|awarded|zahlung|zahlt|\bregle|\bpaye|paiement|pagad"
    r"|\bpago|pagat|pagament|liquidat|betaald|betaling|uitgekeerd|wyplat|wyplac|betalt"
)
OUTSTANDING = re.compile(
    r"outst|reserv|\bo ?s\b|oslr|rbns|unpaid|\bcase\b|r(?:u|ue)ckstellung|provis|pendiente|pendente|riserv"
    r"|rezerw|\bp?sap\b|estimate|openstaand|voorziening|\boffen|restant|a payer|\bopen\b|remaining|future"
)
INCURRED = re.compile(
    r"incur|\binc\b|aufwand|\bcharge\b|incorrid|schadelast|ultimate|(?:cout|coste?o?|custo) total|total cost"
)
RECOVERY = re.compile(r"recov|salvage|subro|regres|recours|recobr|recuper|verha[al]|reimburs|rivals|ressarc")
EXPENSE = re.compile(r"expens|\bexp\b|\ba?lae\b|legal|defen[cs]e|\bfees?\b|\bdcc|kosten|frais|gastos|spese")
HEAD_OF_DAMAGE = re.compile(r"medical|\bmed\b|\bbi\b|bodily|injury|property|other|rehab")
EXPOSURE = re.compile(r"premi|pramie|beitrag|\bprim[ae]\b|salary|payroll|turnover|mileage|odometer")
REINSURANCE = re.compile(r"reins|\bri\b|\br i\b|ceded|r(?:u|ue)ckvers|reassur|reasegur|riassic|herverz")
EARLIER = re.compile(
    r"initial|original|\bprior|previous|opening|change|movement|vorjahr|\blast\b|\b[yqm]td\b"
)

REPORTED = re.compile(
    r"report|\brpt|notif|advis|receiv|\bopen(?:ed)?\b|fnol|meld|declar|aviso|denunci|zglosz"
    r"|ouverture|apertura|anmal|registered|entered|lodge|logged|intimat"
)
VALUED = re.compile(
    r"valu(?:at|ed)|\beval|\bas ?(?:of|at)\b|snapshot|extract|stichtag|bewertung|\bstand\b|arrete|inventaire"
    r"|situation|valoraci|\bcorte\b|valutazion|peildatum|wycen"
)
TRANSACTED = re.compile(
    r"trans|\btxn|payment|paid|\bpay\b|book|\bpost|cheque|check|buchung|zahlung|reglement|paiement|\bpago"
    r"|pagament|betaal|movement|mouvement|movimiento"
)
CLOSED = re.compile(
    r"clos|settled|\bfinal|geschlossen|erledigt|ferme|termine|cerrad|cierre|chius|gesloten|zamkn|encerrad"
)
OPEN = re.compile(r"open|pending|offen|ouvert|en cours|abiert|apert|otwart|abert")
YES, NO = re.compile(r"^(?:y|yes|true|1|j|ja|oui|si|x)$"), re.compile(r"^(?:n|no|false|0|nein|non)?$")
STATUS = re.compile(r"statu[st]|estado|stato|\betat")
CAUSE = re.compile(r"cause|peril|cover|product|\bline\b|class|description|ursache|garantie")
EVENT = re.compile(r"event|evenement|ereignis|kumul|catastro|\bcat\b|storm|occurrence|gebeurtenis|zdarzeni")
CLAIM_ID = re.compile(
    r"^(?:id|claim|ref|reference|sinistre|siniestro|sinistro|dossier|expediente)$|(?:schaden?|skade)(?:nummer|nr)"
    r"|(?=.*\b(?:claims?|clm|file|schaden?|sinistre|siniestro|sinistro|dossier|szkody)\b)"
    r".*\b(?:id|number|no|nr|n|num|numero|nummer|numer|ref|reference|key)\b|^claim(?:id|no|number)$"
)
MONTH = re.compile(r"month|\bmth|monat|\bmois|\bmes\b|\bmese\b|maand|miesiac|manad")
QUARTER = re.compile(r"quarter|\bqtr|^q$|quartal|trimestre|kwartaal|kwartal|kvartal")
PERIOD = re.compile(r"period|\bwhen\b|week|season|zeitraum|exercice|ejercicio|\bfy\b|jahr\b|jaar\b")


def says(column: Column, stems: re.Pattern[str]) -> bool:
    return bool(stems.search(" ".join(words(column.full_name))))
