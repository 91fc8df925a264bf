import gzip
from contextlib import suppress
from random import Random

import numpy as np
import pandas as pd
import pytest

from pairgp.errors import InvalidInput, LimitExceeded
from pairgp.settings import Settings
from pairgp.tables import AmbiguousFile, read_table
from tests.support.tables import FORMATS, at, points, read, with_sheet, written, zipped
from tests.tables.test_properties import NAMES, OPTIONS, damaged


def random_frame(rng):
    times = pd.Timestamp("2021-03-04 05:06") + pd.to_timedelta(sorted(rng.sample(range(9000), 12)), "min")
    values = {
        name: [np.nan if row > 1 and rng.random() < 0.2 else round(rng.gauss(0, 500), 3) for row in range(12)]
        for name in rng.sample(NAMES, 3)
    }
    return pd.DataFrame({"time": times, **values})


@pytest.mark.parametrize("kind", FORMATS)
def test_a_random_table_reads_back(kind):
    for seed in range(10):
        frame = random_frame(Random(seed))
        columns = frame.set_index("time").items()
        expected = {name: [(time.timestamp(), y) for time, y in one.dropna().items()] for name, one in columns}
        assert points(read(written(kind, frame))) == expected, seed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FORMATS)
def test_damage_gives_a_table_or_a_clean_refusal(kind):
    content = written(kind, random_frame(Random(0)))
    for seed in range(80):
        rng, flipped = Random(seed), bytearray(content)
        flipped[rng.randrange(len(content))] = rng.choice(b'0"[{,\x00\x01\x7f')
        with suppress(InvalidInput):
            table = read(bytes(flipped) if seed % 2 else damaged(rng, content), **rng.choice([{}, rng.choice(OPTIONS)]))
            assert all(len(one) and np.isfinite(one.x).all() and np.isfinite(one.y).all() for one in table.series), seed


@pytest.mark.parametrize(
    "text",
    [
        '{"count": 2, "data": [{"x": 0, "a": 1.234}, {"x": 1, "a": 2}]}',
        '{"hourly": {"x": [0, 1], "a": [1.234, 2]}}',
        '[["x", "a"], [0, 1.234], [1, 2]]',
        '{"columns": ["x", "a"], "data": [[0, 1.234], [1, 2]]}',
        '{"outputs": [{"name": "a", "x": [0, 1], "y": [1.234, 2]}]}',
    ],
)
def test_other_shapes_of_json(text):
    assert points(read(text)) == {"a": [(0, 1.234), (1, 2)]}


def test_a_parquet_index_keeps_its_zone():
    table = read(pd.DataFrame({"a": [1, 2]}, pd.date_range("2024-07-01", periods=2, tz="Europe/Berlin")).to_parquet())
    assert (points(table)["a"][0], table.time_zone) == ((at("2024-06-30T22:00"), 1), "Europe/Berlin")


def test_one_of_several_packed_tables_is_picked_by_name():
    content = zipped(one=b"x,a\n0,1\n", two=b"x,b\n0,2\n")
    with pytest.raises(AmbiguousFile, match="sheet to one of 'one', 'two'"):
        read(content)
    assert points(read(content, sheet="two")) == {"b": [(0, 2)]}


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped(table=text)])
def test_limits_apply_to_the_unpacked_size(pack):
    with pytest.raises(LimitExceeded, match="unpacks"):
        read_table(pack(b"x,a\n" + b"0,1\n" * 10_000), settings=Settings(max_body_bytes=20_000))


def test_a_workbook_is_measured_before_it_is_loaded():
    with pytest.raises(LimitExceeded, match="cells unpack"):
        read(with_sheet(b'<row><c t="s"><v>0</v></c></row>' * 20_000, b"<si><t>%b</t></si>" % (b"a" * 32_000)))
    with pytest.raises(LimitExceeded, match="1,000,000 rows by 16,000 columns"):
        read(with_sheet(b'<row r="1000000">%b</row>' % (b"<c><v>1</v></c>" * 16_000)))
