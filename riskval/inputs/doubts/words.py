"""What columns and labels are called, in the main European languages.

A name is only ever half of the evidence: each check also knows its column by the contents.
"""

import re

from riskval.inputs.cells.notation import unaccented


def spelt(name: str) -> str:
    """`name` as plain words: "Schaden-Nr." is "schaden nr", and "EventID" is "event id"."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    plain = unaccented(apart).translate(str.maketrans("łøæΔδ", "loadd"))
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"\bp ?[&/] ?l\b", "pnl", plain)))


class Words:
    """Tells whether a name fits a pattern: as a whole, or else anywhere in it."""

    def __init__(self, pattern: str, *, whole: bool = True) -> None:
        self._pattern = re.compile(f"^(?:{pattern})$" if whole else pattern)

    def __contains__(self, name: str) -> bool:
        return bool(self._pattern.search(spelt(name)))


_NUMBER = (
    r"(?:id|ids|no|nr|n|num|number|nummer|numero|numer|cislo|szam|ref|reference|key|code|index|idx)"
)
_OF = r"(?:(?:de|du|del|di|do|da|d|of) )?"


def _numbered(nouns: str) -> Words:
    """The nouns alone, or with a word for "number" before or after them."""
    return Words(rf"(?:{_NUMBER} ?{_OF})?(?:{nouns})(?: ?{_NUMBER})?")


_YEAR = r"year|yr|jahr|annee|an|ano|anno|jaar|rok|ar|aar|vuosi|ev|год"
_SCENARIO = (
    r"s[cz]enar(?:io|iusz)|escenario|cenario|scen|sim(?:ulation)?|trial|iter(?:ation)?|path|pfad"
    rf"|(?:sim(?:ulation|ulated)?s? ?|model ?)?(?:{_YEAR})|period[eo]?"
)
_CLAIM = (
    r"claims?|clm|loss|case|schaden(?:s|fall)?|sinistre|siniestro|sinistro|schade|szkod[ay]"
    r"|skade|skada|skod[ay]|vahinko|vahingon|kar|dosar|dossier"
)
ID = Words(rf"{_NUMBER}|row|zeile|ligne")
SCENARIO = _numbered(_SCENARIO)
EVENT = _numbered(
    r"event|evt|occurrence|cat(?:astrophe)?|ereignis|evenement|evento|zdarzeni[ea]|gebeurtenis"
)
CLAIM = _numbered(_CLAIM)
POLICY = _numbered(
    r"policy|pol|contract|police|vertrags?|contrat|poliza|polizza|polis[ay]?|apolice|smlouv[ay]"
)
# When a claim happened, as opposed to a birthday or the year in which a house was built.
CLAIM_TIME = Words(
    rf"(?:(?:{_CLAIM}|acc(?:ident)?|occur(?:rence)?|event|anfall|calendar) ?)?"
    rf"(?:date|datum|data|fecha|periode?|{_YEAR})(?: {_OF}(?:{_CLAIM}|accident|survenance))?|ay|dol"
)
EXPOSURE = Words(
    r"(?:earned |policy )?(?:expo(?:sure|sition|sicion|sicao)?|esposizione|(?:car |policy )?years? "
    r"(?:insured|in force|at risk)|(?:time|days|months) (?:insured|in force|at risk)|duration"
    r"|jahreseinheiten)(?: years?| days| months)?"
)
CURRENCY = Words(
    r"currency|\b(?:ccy|curr?)\b|wahrung|devise|valuta|moneda|moeda|waluta", whole=False
)
TIME = Words(
    rf"date|datum|fecha|dato|\b(?:data|day|tag|jour|time|zeit|month|monat|mois|{_YEAR})\b",
    whole=False,
)
# Columns whose values repeat in any sound file, and whose rows are parts of a whole.
ATTRIBUTE = Words(
    r"polic|polis|poliz|vertrag|contra|custom|client|kund|insured|claimant|broker|agen[tc]|handler"
    r"|post|zip|plz|region|zone|count|state|land|city|locat|site|segment|line|branch|sparte|class"
    r"|peril|gefahr|risk|risiko|risque|categ|kategor|modul|cover|portfolio|entity|unit|treaty|layer"
    r"|account|week|quarter|batch|block|seed|rank|durat|delay|\b(?:lob|age|alter|term|days|doy)\b",
    whole=False,
)
# Columns that tell one version of a loss from another.
VERSION = _numbered(r"sample|sidx|version|run|basis|perspective|perspcode|view|vintage|stichprobe")
GROSS = Words(r"\b(?:gross|brutto|brute?|bruto|lordo|gr|gu|gul|ground up|fgu)\b", whole=False)
NET = Words(r"\b(?:net|netto|nette|neto|liquido|retained|rl|il|ri|insured|ceded)\b", whole=False)

WEIGHT = Words(
    rf"(?:(?:{_SCENARIO}|sample|sampling|importance|is|event|annual)(?: sampling)? ?s?)?"
    r"(?:weights?|weighting|wgt|wt|w|prob(?:abilit[a-z]+|abilidad)?|likelihood(?: ratio)?"
    r"|gewicht(?:ung)?|wahrscheinlichkeit|poids|ponderation|peso|waga|vikt|vagt|vekt|vaha|paino"
    rf"|suly|вес|权重)(?: {_OF}(?:{_SCENARIO}))?"
)
RATE = Words(
    r"(?:(?:event|annual|occurrence|mean) ?)*(?:rate|freq(?:uency|uenz|uence)?|lambda|haufigkeit)"
)
RARITY = Words(
    r"return ?period|wiederkehr|periode de retour|periodo de retorno|tempo di ritorno|jahrlichkeit"
    r"|exceed[ae]nce|uberschreitung|\b(?:rp|[ao]?ep|percentile|perzentil|quantile?)\b",
    whole=False,
)
TOTAL = Words(r"tota|gesamt|summe|aggregat|razem|celkem|\bsum\b", whole=False)

_MEANINGS = {
    "loss": r"loss|verlust|perte|perdid|perdit|verlies|strat[ay]\b|\btab\b|forlust|claim|schaden",
    "pnl": r"\bpn?l\b|profit|\bgains?\b|gewinn|ergebnis|resul?tat|winst|zysk|earnings|\bguv\b",
    "own_funds": r"own ?funds?|\b(?:bof|nav|eof)\b|net asset|eigenmittel|fonds propres"
    r"|fondos propios|fondi propri|eigen vermogen|srodki wlasne",
    "return": r"\breturns?\b|\bret\b|rendite|rendement|rendimento",
    "price": r"price|\bclose\b|settlement|\bkurs\b|schlusskurs|\bcours\b|\bprix\b|precio|prezzo",
}
_MOVEMENT = Words(
    r"delta|change|chg|diff|move|variation|anderung|impact|\bd\b|^d?d?of\b", whole=False
)


def meanings(name: str) -> set[str]:
    """What a column of this name may hold, as `values` calls it; nothing if it does not say."""
    found = {kind for kind, words in _MEANINGS.items() if re.search(words, spelt(name))}
    if "pnl" in found:
        # "Profit and loss" is no loss.
        return {"pnl", "return"}
    if "loss" in found:
        return {"loss"}
    return {"pnl", "return"} if "return" in found or (found and name in _MOVEMENT) else found
