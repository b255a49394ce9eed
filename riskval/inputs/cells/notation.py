"""How people write one number or one date. Specs and tables share these rules.

Each reader returns every reading that the text allows and leaves the choice to its caller, who may
have a whole column to go by. The patterns are valid in both Python's and Polars' dialect.
"""

import datetime
import re
import unicodedata
from decimal import Decimal

SPACES = "\u00a0\u2007\u2009\u202f"
MINUSES = "−–—‒‐‑－"
# Marks that can only ever group thousands.
GROUPING = " '’‘`´_"
_CODES = (
    "AED|ARS|AUD|BGN|BMD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EUR|GBP|HKD|HRK|HUF|IDR|ILS|INR|ISK|JPY|"
    "KRW|MXN|MYR|NOK|NZD|PHP|PLN|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|ZAR"
)
CURRENCY = rf"(?:{_CODES}|[A-Z]{{0,2}}[$€£¥₹₽₩₺₪₴￥]|[Kk]r\.?|zł|Kč|S?Fr\.?|Ft|lei|лв\.?)"


def number_pattern(mark: str) -> str:
    """A number whose decimal mark is `mark`, with "_" standing for any of `GROUPING`."""
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:{g}[0-9]{{3}})+" for g in (group, "_"))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    # A number with an exponent has no thousands marks, so 1,234E+05 is not ambiguous.
    plain = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"
    return rf"^[-+]?(?:{plain}|(?:{grouped}{lakhs})(?:{point}[0-9]*)?)$"


_NUMBERS = {mark: re.compile(number_pattern(mark)) for mark in ".,"}
_PLAIN = str.maketrans(dict.fromkeys(SPACES, " ") | dict.fromkeys(MINUSES, "-"))
_GROUPS = str.maketrans(dict.fromkeys(GROUPING, "_"))


def read_number(text: str) -> dict[str, Decimal]:
    """The value of `text` under each decimal mark that fits it."""
    text = text.translate(_PLAIN).strip().translate(_GROUPS)
    readings = {}
    for mark, other in (".,", ",."):
        if len(text) < 400 and _NUMBERS[mark].match(text):
            readings[mark] = Decimal(text.replace(other, "").replace("_", "").replace(",", "."))
    return readings


# English, German, French, Spanish, Italian, Dutch, Portuguese, Nordic and Polish, without accents.
# Any start of three letters or more stands for the month, if it fits only one.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro styczen stycznia",
    "february februar fevrier febrero febbraio februari fevereiro luty lutego",
    "march marz maerz mrz mars marzo maart mrt marco marts marzec marca",
    "april avril abril aprile kwiecien kwietnia",
    "may mai mayo maggio mei maio maj maja",
    "june juni juin junio giugno junho czerwiec czerwca",
    "july juli juillet julio luglio julho lipiec lipca",
    "august aout agosto augustus augusti sierpien sierpnia",
    "september septembre septiembre settembre setembro wrzesien wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika",
    "november novembre noviembre novembro listopad listopada",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia",
)
_WEEKDAY = (
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,?|[a-z-]+\.?,) *"
)
TIME = (
    r"(?i)(?:T|,? +|_)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:Z|UTC|GMT|CES?T|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)


def month_number(word: str) -> int | None:
    """The month that the lower-case, unaccented `word` names."""
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def unaccented(text: str) -> str:
    """`text` in lower case without its accents."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in decomposed if not unicodedata.combining(c))


def read_date(text: str) -> dict[str, datetime.date]:
    """The date in `text` under each order ("dmy", "mdy", "ymd") that fits it.

    A date that leaves no doubt, having its four-digit year first or its month as a word, comes
    back under "any". A time of day is ignored. Two-digit years run from 1969 to 2068.
    """
    if len(text) > 80:
        return {}
    text = unaccented(re.sub(TIME, "", text.translate(_PLAIN).strip()))
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th|er)\b| (?:of|de)(?= )", "", re.sub(_WEEKDAY, "", text))
    if re.fullmatch(r"(?:19|20|21)[0-9]{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or not re.fullmatch(r"[0-9a-z][-0-9a-z/., 年月日]*", text):
        return {}
    named = [i for i, part in enumerate(parts) if part.isalpha()]
    if len(parts[0]) == 4 and parts[0].isdigit():
        orders = {"any": "ymd"}
    elif named and len(parts[2]) == 4:
        orders = {"any": "mdy" if named == [0] else "dmy"}
    else:
        orders = {order: order for order in ("dmy", "mdy", "ymd")}
    readings = {}
    for name, order in orders.items():
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if not (year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2):
            continue
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        number = int(month[:3]) if month.isdigit() else month_number(month)
        try:
            readings[name] = datetime.date(century + int(year), number or 0, int(day))
        except ValueError:
            continue
    return readings
