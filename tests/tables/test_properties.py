"""Random tables in random dialects read back exactly, and random damage never crashes the reader."""

import csv
import io
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from random import Random

import numpy as np
import pytest

from pairgp.errors import InvalidInput
from tests.support.tables import points, read, workbook

NAMES = ["flow", "Zürich", "pump A", "CO(GT)", "a,b", 'pipe 3"', "temp °C", "north;south", "p_95", "EUR/USD"]
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d"]
CLOCK_FORMATS = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %H:%M:%S%z"]
OPTIONS = [
    *({"layout": layout} for layout in ("wide", "long", "transposed")),
    *({"header_row": row} for row in (0, 1, 2)),
    {"decimal": ","},
    {"date_order": "ymd"},
    {"separator": "space"},
    {"input": ["time", "flow"]},
    {"input": "flow"},
    {"output": "time"},
    {"value": "time"},
    {"missing": ["1,5", "flow", ""]},
]
SPLINTERS = [*b'" , ; \t \n \r - . : 0 e9 # ( % / \xff \x00 \xc2\xb2 \xc4\xb0 \xd9\xa3 \xef\xbc\x91'.split(b" "), b" "]


def random_inputs(rng, count):
    """Each input as it is written, and its value."""
    steps = sorted(rng.sample(range(1, 400), count - 1))
    if rng.random() < 0.3:
        return [(step / 4, step / 4) for step in [0, *steps]]
    clock = rng.choice(CLOCK_FORMATS)
    form = rng.choice(DATE_FORMATS) + clock
    # The first day is past the 12th, which settles the order of day and month.
    start = datetime(rng.randint(1950, 2040), rng.randint(1, 12), rng.randint(13, 28), tzinfo=UTC)
    times = [start + timedelta(days=step, minutes=rng.randrange(1440) if clock else 0) for step in [0, *steps]]
    return [(time.strftime(form), time.timestamp()) for time in times]


def random_table(rng):
    names, inputs = rng.sample(NAMES, rng.randint(2, 5)), random_inputs(rng, rng.randint(4, 20))
    values = {
        name: [None if row > 1 and rng.random() < 0.15 else round(rng.gauss(0, scale), 2) for row in range(len(inputs))]
        for name in names
        for scale in [10 ** rng.randint(0, 6)]
    }
    written = [text for text, _ in inputs]
    rows = rng.choice(
        [
            [["time", *names], *map(list, zip(written, *values.values(), strict=True))],
            [["series", "time", "value"], *([n, t, y] for n in names for t, y in zip(written, values[n], strict=True))],
            [["series", *written], *([name, *values[name]] for name in names)],
        ]
    )
    if rng.random() < 0.3:
        rows.insert(rng.randint(2, len(rows)), [])
    rows = rng.choice([[], [["Monthly report"], []], [["Exported by", "the lab"], []]]) + rows
    rows += rng.choice([[], [[], ["Figures are provisional."]], [[""] * len(rows[-1])] * 2])
    expected = {n: [(x, y) for (_, x), y in zip(inputs, values[n], strict=True) if y is not None] for n in names}
    return rows, expected


def random_file(rng, rows):
    if rng.random() < 0.1:
        return workbook(data=rows)
    separator = rng.choice(",;\t| ")
    decimal, thousands = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    missing = rng.choice(["NA", "null", "-", "#N/A", "NA" if separator == " " else ""])

    def spell(cell):
        if isinstance(cell, float):
            return f"{cell:,.2f}".translate({ord("."): decimal, ord(","): thousands})
        return missing if cell is None else cell

    text = io.StringIO()
    quoting, line_end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end).writerows(
        map(spell, row) for row in rows
    )
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def damaged(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 12)):
        start = rng.randrange(len(content) + 1)
        content[start : start + rng.choice([0, 0, 1, 1, 5, 80])] = rng.choice([b"", rng.randbytes(1), *SPLINTERS])
    return bytes(content[: rng.choice([None, None, rng.randrange(120)])])


@pytest.mark.parametrize("batch", range(4))
def test_a_random_table_in_a_random_dialect_reads_back(batch):
    for seed in range(batch * 100, batch * 100 + 100):
        rng = Random(seed)
        rows, expected = random_table(rng)
        assert points(read(random_file(rng, rows))) == expected, seed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("batch", range(4))
def test_any_bytes_give_a_table_or_a_clean_refusal(batch):
    for seed in range(batch * 200, batch * 200 + 200):
        rng = Random(seed)
        content = damaged(rng, rng.randbytes(200) if seed % 10 == 0 else random_file(rng, random_table(rng)[0]))
        with suppress(InvalidInput):
            table = read(content, **rng.choice([{}, rng.choice(OPTIONS)]))
            assert all(len(one) and np.isfinite(one.x).all() and np.isfinite(one.y).all() for one in table.series), seed
            assert len({one.name for one in table.series}) == len(table.series), seed
