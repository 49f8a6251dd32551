"""Names of months, weekdays and seasons in English, German, French, Spanish, Italian, Portuguese and Dutch."""

import datetime
import re
import unicodedata
from collections.abc import Sequence

ORDERS = ("dmy", "mdy", "ymd")
MONTHS = (
    "january januar janner janvier janv enero ene gennaio janeiro januari",
    "february februar fevrier fevr febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril avr abril abr aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober okt octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dicembre dezembro",
)
WEEKDAYS = (
    "monday montag lundi lunes lunedi segunda maandag",
    "tuesday dienstag mardi martes martedi terca dinsdag",
    "wednesday weds mittwoch mercredi miercoles mercoledi quarta woensdag",
    "thursday donnerstag jeudi jueves giovedi quinta donderdag",
    "friday freitag vendredi viernes venerdi sexta vrijdag",
    "saturday samstag sonnabend samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
SEASONS = (
    "winter hiver invierno inverno",
    "spring fruhling printemps primavera lente",
    "summer sommer ete verano estate verao zomer",
    "autumn fall herbst automne otono autunno outono herfst",
)
_MONTH_AND_NUMBER = re.compile(r"([^\W\d]+)\.?(-|/| ?['\u2019]| )?(\d\d)|(\d\d)-([^\W\d]+)\.?")


def plain(text: str) -> str:
    """Without accents."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


def position(word: str, names: Sequence[str]) -> int | None:
    """Where a name stands in one of the tables above. It may be cut to three letters or more."""
    word = plain(word).casefold()
    found = [i for i, spellings in enumerate(names) if len(word) >= 3 and f" {word}" in f" {spellings}"]
    return found[0] if len(found) == 1 else None


def full_year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    now = datetime.date.today().year
    return int(digits) if len(digits) > 2 else now - (now - int(digits)) % 100


def short_months(texts: Sequence[str]) -> list[datetime.date] | None:
    """The months, if all the texts are like Excel's Jan-90. In "Jan 15" and "15-Jan" the number may be a day."""
    months, has_years = [], False
    for text in texts:
        match = _MONTH_AND_NUMBER.fullmatch(text)
        if match is None or (month := position(match[1] or match[5], MONTHS)) is None:
            return None
        digits = match[3] or match[4]
        has_years |= match[2] not in (None, " ") or not 1 <= int(digits) <= 31
        months.append(datetime.date(full_year(digits), month + 1, 1))
    return months if has_years else None
