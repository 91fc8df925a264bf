"""An append is read as its dataset was, and goes to the series that it is about."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pairgp
from tests.support.service import output


def upload(api, text, **options):
    return api.call("POST", "/v1/datasets", 201, content=text, params=options)["id"]


def append(api, dataset, text, **options):
    return api.call("POST", f"/v1/datasets/{dataset}/observations", content=text, params=options)


def stored(api, dataset):
    """The readings, by their series' keys and variable."""
    about = {one["name"]: one for one in api.read(f"/v1/datasets/{dataset}")["outputs"]}
    found = {}
    for row in api.read(f"/v1/datasets/{dataset}/observations"):
        identity = (*sorted(about[row["output"]]["keys"].items()), about[row["output"]]["variable"])
        found.setdefault(identity, []).append((str(row["x"])[:16], round(row["y"], 9)))
    return found


def values(api, dataset, name):
    return [row["y"] for row in api.read(f"/v1/datasets/{dataset}/observations", output=name)]


def codes(reply):
    return {warning["code"] for warning in reply["warnings"]}


def shops(day):
    return "day,store,product,units\n" + "".join(f"{day},{s},{p},{10 * s + p}\n" for s in (1, 2) for p in (1, 2))


def test_keys_in_another_order_reach_their_own_series(api):
    dataset = upload(api, shops("2024-01-01"), key=["store", "product"])
    assert "outputs_added" not in codes(append(api, dataset, shops("2024-01-02"), key=["product", "store"]))
    assert [values(api, dataset, name) for name in ("1 / 2", "2 / 1")] == [[12, 12], [21, 21]]


def test_a_frame_s_keys_in_another_order_do_too(embedded):
    def frame(day):
        rows = [(pd.Timestamp(day), s, p, 10.0 * s + p) for s in (1, 2) for p in (1, 2)]
        return pd.DataFrame(rows, columns=["day", "store", "product", "units"])

    with pairgp.Client(embedded.url, trust_env=False) as client:
        dataset = client.upload(frame("2024-01-01"), time="day", keys=["store", "product"])
        client.append(dataset, frame("2024-01-02"), time="day", keys=["product", "store"])
    assert values(embedded.api, dataset.id, "1 / 2") == [12, 12]


@pytest.mark.parametrize(("first", "second"), [("a / b,c", "a,b / c"), ("7,", ",7")])
def test_keys_that_join_to_one_name_stay_apart(api, first, second):
    def table(day, *keys):
        return "day,p,q,y\n" + "".join(f"2024-01-0{day},{own},{1 + (own == second)}\n" for own in keys)

    together, apart = (upload(api, table(1, *keys), key=["p", "q"]) for keys in ((first, second), (first,)))
    assert "outputs_added" in codes(append(api, apart, table(1, second)))
    for dataset in (together, apart):
        append(api, dataset, table(2, second, first))
        assert sorted([y for _, y in own] for own in stored(api, dataset).values()) == [[1, 1], [2, 2]]


def test_renamed_columns_still_reach_their_series_with_a_warning(api):
    dataset = upload(api, "day,store,qty\n2024-01-01,a,1\n2024-01-01,b,2\n")
    assert "columns_renamed" in codes(append(api, dataset, "day,shop,units\n2024-01-02,a,3\n2024-01-02,b,4\n"))
    assert values(api, dataset, "b") == [2, 4]


def test_another_variable_of_the_dataset_does_not_join_its_namesake(api):
    dataset = upload(api, "day,store,units\n2024-01-01,a,1\n2024-01-01,b,2\n")
    append(api, dataset, "day,store,units,price\n2024-01-02,b,3,9.5\n")
    append(api, dataset, "day,store,price\n2024-01-03,a,8.5\n")
    assert values(api, dataset, "a") == [1]
    assert stored(api, dataset)[("store", "a"), "price"] == [("2024-01-03T00:00", 8.5)]


def _tables(rng):
    """Each is a header, its rows and the options that it needs."""
    months, days = pd.date_range("2023-01-01", periods=14, freq="MS"), pd.date_range("2024-01-01", periods=75)
    hours = pd.date_range("2025-06-01", periods=30, freq="h")
    yield (
        "Month;Ice;Tent",
        [f"{m:%d.%m.%Y};{rng.integers(1, 20)}.{rng.integers(100, 999)};270" for m in months],
        {"decimal": ","},
    )
    yield "Month,Ice", [f"{m.month}/1/{m.year},{rng.integers(900)}" for m in months], {"date_order": "mdy"}
    sales = [
        f"{d:%Y-%m-%d},{p},{rng.integers(1, 9)}"
        for d in days
        for p in ("Cake", "Bread")
        if d.day < 3 or rng.random() < 0.6
    ]
    for how in ("sum", "count", "last"):
        yield "date,product,qty", sales, {"gather": "P1M", "aggregate": how, "key": "product"}
    yield "date,product,qty", sales, {"absent": "zero", "key": "product"}
    logged = [f"{h:%Y-%m-%d %H:%M},{rng.normal(15):.2f},{rng.choice([60, 61, 62, -200])},3.6" for h in hours]
    yield "Time,Temp,RH,Battery", logged, {"missing": "-200", "value": ["Temp", "RH"]}
    yield "Time,Temp,RH,Battery", logged, {"missing": "RH=-200", "ignore": "Battery"}
    counted = [
        f"{h:%Y-%m-%d %H:%M},{500 + n},{999 if n < 3 or n % 7 == 0 else 20 + n},{n / 4}" for n, h in enumerate(hours)
    ]
    yield "Time,Record,Wind,Rain", counted, {}
    yield "Export,2025\nTime,1,2", [f"{h:%Y-%m-%d %H:%M},{n},{2 * n}" for n, h in enumerate(hours)], {"header_row": 2}


@pytest.mark.parametrize("seed", range(3))
def test_a_file_sent_in_pieces_equals_the_whole(api, seed):
    rng = np.random.default_rng(seed)
    for header, rows, options in _tables(rng):
        cuts = [0, *np.unique(rng.integers(6, len(rows) - 1, 3)), len(rows) - 1, len(rows)]
        first, *rest = ("\n".join([header, *rows[start:end], ""]) for start, end in pairwise(cuts))
        pieces = upload(api, first, **options)
        for piece in rest:
            append(api, pieces, piece)
        assert stored(api, pieces) == stored(api, upload(api, "\n".join([header, *rows, ""]), **options)), options


def test_a_transposed_table_takes_one_more_month(api):
    dataset = upload(api, "Product,Jan 2023,Feb 2023,Mar 2023\nIce,7,8,9\nCocoa,4,5,6\n")
    append(api, dataset, "Product,Apr 2023\nIce,10\nCocoa,7\n")
    append(api, dataset, "Month,Ice,Cocoa\n2023-05,11,8\n")
    assert values(api, dataset, "Cocoa") == [4, 5, 6, 7, 8]


def test_an_option_or_the_file_s_own_evidence_overrides_what_is_remembered(api):
    dataset = upload(api, "day;a\n01/02/2024;1.500\n02/02/2024;-200\n", decimal=",", date_order="dmy", missing="-200")
    append(api, dataset, "day;a\n03/02/2024;1.500\n", decimal=".")
    append(api, dataset, "day;a\n02/14/2024;2.25\n")
    append(api, dataset, "day,a\n2024-02-15,3.500\n")
    append(api, dataset, "day;a\n2024-02-16;-200\n", afresh=True)
    days, readings = zip(*stored(api, dataset)["a",], strict=True)
    assert [day[5:10] for day in days] == ["02-01", "02-03", "02-14", "02-15", "02-16"]
    assert readings == (1500, 1.5, 2.25, 3.5, -200)


def test_a_new_column_is_added_and_an_unused_one_stays_out(api):
    dataset = upload(api, "day,a,b\n2024-01-01,1.5,5\n2024-01-02,2.5,6\n", ignore="b")
    reply = append(api, dataset, "day,a,b,c\n2024-01-03,3.5,7,0.5\n")
    assert [(one["name"], one["count"]) for one in reply["outputs"]] == [("a", 3), ("c", 1)]


def test_json_is_gathered_as_its_dataset_was(api):
    body = {"outputs": [output("a", ["2024-01-05", "2024-01-20"], [1, 2])]}
    dataset = api.call("POST", "/v1/datasets?gather=P1M", 201, json=body)["id"]
    more = {"outputs": [output("a", ["2024-01-25", "2024-02-01", "2024-02-02"], [4, 8, 16])]}
    assert "periods_repeated" in codes(api.call("POST", f"/v1/datasets/{dataset}/observations", json=more))
    assert values(api, dataset, "a") == [7, 24]


@pytest.mark.parametrize(("reading", "is_doubted"), [(5200, True), (0.5, True), (160, False), (0, False), (9, False)])
def test_a_load_in_other_units_is_warned_of(api, reading, is_doubted):
    dataset = api.upload([output("a", range(30), 50 + np.arange(30) % 5)])
    reply = api.call("POST", f"/v1/datasets/{dataset}/observations", json={"outputs": [output("a", [30], [reading])]})
    assert ("level_jump" in codes(reply)) == is_doubted


@pytest.mark.parametrize(("known", "new"), [("Acme Ltd", "Acme Ltd."), ("ABC", "ＡＢＣ"), ("007", "7")])
def test_a_key_that_is_nearly_another_is_warned_of(api, known, new):
    def table(*keys):
        return "day,shop,y\n" + "".join(f"2024-01-01,{key},1\n" for key in keys)

    assert "similar_names" in codes(api.read(f"/v1/datasets/{upload(api, table(known, new), key='shop')}"))
    dataset = upload(api, table(known, "A+"), key="shop")
    assert "similar_names" not in codes(append(api, dataset, table("A-")))
    assert "similar_names" in codes(append(api, dataset, table(new)))


def test_a_misspelt_key_is_matched_to_its_stored_series(embedded):
    client = pairgp.Client(embedded.url)
    dataset = client.upload(b"day,shop,sold\n2024-01-01,a=b,1\n2024-01-01,south,2\n2024-01-02,a=b,3\n")
    more = b"day,shop,sold\n2024-01-03,a = b,4\n2024-01-04,a=b,5\n2024-01-03,suoth,6\n"
    grown = client.append(dataset, more, match={"a = b": "a=b", "suoth": "south"})

    assert [(output.keys, output.count) for output in grown.outputs] == [({"shop": "a=b"}, 4), ({"shop": "south"}, 2)]
    assert [row.y for row in client.observations(dataset, "a=b")] == [1, 3, 4, 5]
    assert grown.warnings == []
    for match, words in (
        ({"suoth": "north"}, "Give NAME=STORED"),
        ({"a = b": "south", "suoth": "south"}, "two series"),
    ):
        with pytest.raises(pairgp.PairgpError, match=words):
            client.append(dataset, more, match=match)
    client.close()
