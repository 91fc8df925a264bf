"""Pivot tables, accounts and lists of documents, as office programs export them."""

import io

import numpy as np
import pytest
from openpyxl import Workbook

from pairgp.tables import ReadOptions, read_table

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
YEARS = {2022: MONTHS, 2023: MONTHS[:8]}
SALES = {f"{year}-{at + 1:02}": (year - 2020) * 100 + at for year, own in YEARS.items() for at in range(len(own))}


def read(rows, workbook=False, **options):
    if not workbook:
        return read_table("\n".join(",".join(map(str, row)) for row in rows).encode(), ReadOptions(**options))
    book, content = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(content)
    return read_table(content.getvalue(), ReadOptions(**options))


def by_month(table):
    return {
        series.name: dict(zip(map(str, series.x[:, 0].astype("M8[s]").astype("M8[M]")), series.y, strict=True))
        for series in table.series
    }


def sold(year, month):
    return SALES[f"{year}-{MONTHS.index(month) + 1:02}"]


def compact(subtotals=True, quarters=False):
    for year, months in YEARS.items():
        yield [str(year), 9999 if subtotals else ""]
        for at, month in enumerate(months):
            if quarters and not at % 3:
                yield [f"Qtr{at // 3 + 1}", 999 if subtotals else ""]
            yield [month, sold(year, month)]


def tabular(subtotals=True, repeats=False):
    for year, months in YEARS.items():
        yield from ([year if repeats or month == "Jan" else "", month, sold(year, month)] for month in months)
        yield from [[f"{year} Total", "", 9999]] * subtotals


def with_quarters():
    for year, months in YEARS.items():
        for at, month in enumerate(months):
            yield ["" if at else year, "" if at % 3 else f"Qtr{at // 3 + 1}", month, sold(year, month)]


@pytest.mark.parametrize("workbook", [False, True])
@pytest.mark.parametrize(
    ("labels", "rows"),
    [
        (["Row Labels"], list(compact())),
        (["Row Labels"], list(compact(subtotals=False))),
        (["Row Labels"], list(compact(quarters=True))),
        (["Years", "Months"], list(tabular())),
        (["Years", "Order Date"], list(tabular(subtotals=False))),
        (["Years", "Months"], list(tabular(repeats=True))),
        (["Years", "Quarters", "Months"], list(with_quarters())),
    ],
)
def test_a_pivot_of_years_and_months_is_one_series(labels, rows, workbook):
    table = read([[*labels, "Sales"], *rows, ["Grand Total", *[""] * (len(labels) - 1), 99999]], workbook)
    assert by_month(table) == {"Sales": SALES}


@pytest.mark.parametrize("form", ["compact", "compact dates", "tabular"])
def test_a_pivot_s_outer_labels_are_keys(form):
    rows = [["Region", "Month", "Sales"] if form == "tabular" else ["Row Labels", "Sales"]]
    for region in ("East", "West"):
        if form == "tabular":
            rows += [[region * (month == "2022-01"), month, y] for month, y in SALES.items()]
            rows += [[f"{region} Total", "", 9999]]
        else:
            rows += [[region, 9999], *(compact() if form == "compact" else SALES.items())]
    assert by_month(read(rows)) == {"East": SALES, "West": SALES}


def test_a_pivot_with_years_above_its_months_is_transposed():
    years, months, cells = ["Sum of Sales"], ["Row Labels"], []
    for year, own in YEARS.items():
        years += [year, *[""] * (len(own) - 1), f"{year} Total"]
        months += [*own, ""]
        cells += [*(sold(year, month) for month in own), 9999]
    table = read([years, months, ["East", *cells], ["West", *cells]])
    assert by_month(table) == {"East": SALES, "West": SALES}


@pytest.mark.parametrize("is_across", [False, True])
def test_months_with_no_year_are_numbered_through_a_financial_year(is_across):
    rows = [
        ["Row Labels", "Rent", "Phone", "Grand Total"],
        *([m, 700 + at, 50, 750 + at] for at, m in enumerate(MONTHS[3:] + MONTHS[:3])),
    ]
    table = read(zip(*rows, strict=True) if is_across else rows)
    assert [series.name for series in table.series] == ["Rent", "Phone"]
    assert table.series[0].x[:, 0].tolist() == list(range(4, 16))
    assert "year_lacking" in {warning.code for warning in table.warnings}


def test_blank_keys_are_not_taken_for_labels_written_once():
    rows = [
        ["store", "product", "day", "y"],
        *(row for day in range(1, 9) for row in ([7, "", day, 1], ["", 7, day, 2])),
    ]
    table = read(rows, key=["store", "product"], input="day")
    assert [(series.keys, set(series.y)) for series in table.series] == [({"store": "7"}, {1}), ({"product": "7"}, {2})]


ACCOUNTS = [
    ["Account", "Jan 2023", "Feb 2023", "Mar 2023", "Apr 2023", "May 2023", "Total"],
    ["Income", "", "", "", "", "", ""],
    ["Fees", "", 30, "", 60, "", 90],
    ["Design", 5, 6, 7, 8, "", 26],
    ["Total for Income", 5, 36, 7, 68, "", 116],
    ["Total Care plan", 1, 1, 1, 1, "", 4],
]


def test_blanks_that_the_totals_count_as_nothing_are_zeros():
    table = read(ACCOUNTS)
    readings = {series.name: series.y.tolist() for series in table.series}
    assert readings == {"Fees": [0, 30, 0, 60], "Design": [5, 6, 7, 8], "Total Care plan": [1, 1, 1, 1]}
    assert "absent" in next(warning.message for warning in table.warnings if warning.code == "blanks_as_zeros")
    assert read(ACCOUNTS, absent="missing").series[0].y.tolist() == [30, 60]


def test_a_total_below_a_wide_table_proves_them_too():
    rows = list(zip(*(ACCOUNTS[at] for at in (0, 2, 3)), strict=True))
    assert read(rows).series[0].y.tolist() == [0, 30, 0, 60]


def test_blanks_stay_gaps_where_the_total_counts_more():
    rows = [ACCOUNTS[0], ["Fees", "", 30, "", 60, "", 200], ["Design", 5, "", 7, 8, "", 26]]
    assert read(rows).series[0].y.tolist() == [30, 60]


@pytest.mark.parametrize("workbook", [False, True])
def test_numbers_that_name_things_are_neither_forecast_nor_quoted(workbook):
    rng = np.random.default_rng(0)
    columns = {
        "Billing Phone": lambda: rng.integers(2025550100, 2025550199),
        "Contact": lambda: f"+1{rng.integers(2025550100, 2025550199)}",
        "Id": lambda: rng.integers(10**12),
        "Material Document": lambda: rng.integers(4900000000, 4900099999),
        "Line No": lambda: rng.integers(1, 9),
        "Source": lambda: rng.choice(["2025550177", "2025550177", "web"]),
        "Bytes": lambda: rng.integers(10**9, 10**10),
        "Sunspot Number": lambda: rng.integers(200),
    }
    rows = [
        [f"2024-01-{day:02}", *(make().item() if "Contact" not in name else make() for name, make in columns.items())]
        for day in range(1, 29)
    ]
    table = read([["Date", *columns], *rows], workbook)
    assert [series.name for series in table.series] == ["Bytes", "Sunspot Number"]
    assert "202555" not in str(table.warnings)


def test_digits_that_a_workbook_holds_as_text_are_codes():
    rows = [["Date", "Kind", "Quantity"], *([f"2024-01-{day:02}", str(260 + day % 3), -day] for day in range(1, 9))]
    assert [series.name for series in read(rows, True).series] == ["Quantity"]
    assert [series.name for series in read(rows, True, value="Kind").series] == ["Kind"]
