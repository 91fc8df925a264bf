"""The spellings of dates and times, as patterns over shapes in which every digit is 9."""

import re
from dataclasses import dataclass
from functools import lru_cache

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"  # Juin or juillet.
}
# Abbreviations with several meanings, such as CST, IST and BST, are left out.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_YEAR = "(?P<year>9999)"
_ANY_YEAR = "(?P<year>9999|99)"
_MONTH = "(?P<month>99?)"
_DAY = "(?P<day>99?)(?:st|nd|rd|th)?"
_MONTH_NAME = rf"(?P<name>{'|'.join(MONTHS)})\.?"
PART_OF_YEAR = re.compile(rf"(\d\d?[-. ]+)?({'|'.join(MONTHS)})|q(tr)? ?[1-4]", re.IGNORECASE)
_DATE_GAP = "(?:[-/., ]{0,2}| de )"
_CLOCK = (
    r"(?P<hour>99?)(?:[:.h](?P<minute>99)(?:[:.](?P<second>99)(?:[.,](?P<fraction>9{1,12}))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_PACKED_CLOCK = r"(?P<hour>99)(?P<minute>99)(?P<second>99)?"
# Beside an offset, a zone's name adds nothing, and so may be any.
_OFFSET = r"(?P<sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?(?: [a-z]{2,4}[tc]| ?\([a-z ]+\)|\[[a-z_/]+\])?"
_ZONE = rf" ?(?:(?P<zone>{'|'.join(ZONE_HOURS)})(?: utc)?|(?:[a-z]{{2,4}}[tc] ?|z)?{_OFFSET})?"
_UNTIL = r" (?:-|to|bis) 9.*"  # An interval counts from its start.
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY_PATTERNS = (
    rf"{_YEAR}(?:[-/.年]|\. ){_MONTH}(?:[-/.月]|\. ){_DAY}[日.]?",
    rf"(?P<first>99?)(?P<mark>[-/.]) ?(?P<middle>99?)(?P=mark) ?{_ANY_YEAR}",
    rf"(?P<first>99?)(?P<mark> )(?P<middle>99?) {_YEAR}",
    rf"{_YEAR} {_MONTH} {_DAY}",
    rf"{_DAY}{_DATE_GAP}{_MONTH_NAME}{_DATE_GAP}{_ANY_YEAR}",
    rf"{_MONTH_NAME}{_DATE_GAP}{_DAY}[-/, ]{{1,2}}{_ANY_YEAR}",
    rf"{_YEAR}{_DATE_GAP}{_MONTH_NAME}{_DATE_GAP}{_DAY}",
)
_PERIOD_PATTERNS = (
    rf"{_YEAR}(?:[-/年]|[- ]?m){_MONTH}月?",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_MONTH_NAME}{_DATE_GAP}{_ANY_YEAR}",
    rf"{_YEAR}{_DATE_GAP}{_MONTH_NAME}",
    rf"{_YEAR}[-/ ]?q(?:tr)? ?(?P<quarter>9)",
    rf"q(?:tr)? ?(?P<quarter>9)[-/ ]?{_YEAR}",
    rf"{_YEAR}[- ]?[sh](?P<semester>9)",
    rf"{_YEAR}[- ]?w(?P<week>99?)",
)
_PATTERNS = (
    *(rf"{_WEEKDAY}{day}(?:(?:[t_:]|,? +| at | - ){_CLOCK}{_ZONE})?" for day in _DAY_PATTERNS),
    *(rf"{day}[t ]{_CLOCK}{_ZONE}(?=.*9:99){_UNTIL}" for day in _DAY_PATTERNS[:2]),
    *_PERIOD_PATTERNS,
    rf"{_YEAR}(?P<month>99)(?P<day>99)[t _:-]{_PACKED_CLOCK}{_ZONE}",
    rf"{_YEAR}(?P<month>99)(?P<day>99)[t :]{_CLOCK}{_ZONE}",
    rf"{_YEAR}-(?P<month>99)-(?P<day>99)[t _]{_PACKED_CLOCK}{_ZONE}",
    rf"{_WEEKDAY}{_MONTH_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
)
_PERIOD_DAYS = {"hour": 1, "day": 1, "first": 1, "week": 7, "month": 30, "name": 30, "quarter": 91, "semester": 182}
_TIME_OF_DAY = rf"(?=99?(?::99|\.99\.99| ?[ap]m)){_CLOCK}(?:{_ZONE}|{_UNTIL})"


@dataclass(frozen=True)
class DateShape:
    """One way to spell a date or a time."""

    fields: dict[str, tuple[int, int]]
    """Where the digits of each field are. `first` and `middle` are a day and a month in unknown order."""
    words: dict[str, str]
    """The text of each field that is no number, such as a month's name or a zone."""

    def digits(self, field: str) -> int:
        """Return how many digits a field has, which is 0 if it is absent."""
        start, end = self.fields.get(field, (0, 0))
        return end - start

    @property
    def has_date(self) -> bool:
        return "year" in self.fields

    @property
    def has_offset(self) -> bool:
        return "zone" in self.words or "sign" in self.words

    @property
    def days(self) -> int:
        """Return about how many days long the period is that it names."""
        named = {*self.fields, *self.words}
        return next((days for name, days in _PERIOD_DAYS.items() if name in named), 365)

    @property
    def zone_hours(self) -> int:
        return ZONE_HOURS.get(self.words.get("zone", ""), 0)


YEAR_ALONE = DateShape({"year": (0, 4)}, {})


@lru_cache(maxsize=4096)
def date_shape(shape: str, *, dated: bool = True) -> DateShape | None:
    """Parse a shape as a date or a time of day.

    Unless `dated`, only a time of day is tried, which matters for cells such as 18.05.30.
    """
    lowered = shape.lower()
    patterns = (*_PATTERNS, _TIME_OF_DAY) if dated else (_TIME_OF_DAY,)
    match = next(filter(None, (re.fullmatch(pattern, lowered) for pattern in patterns)), None)
    if match is None:
        return None
    found = {name: text for name, text in match.groupdict().items() if text}
    fields = {name: match.span(name) for name, text in found.items() if text.isdigit()}
    return DateShape(fields, {name: text for name, text in found.items() if name not in fields})
