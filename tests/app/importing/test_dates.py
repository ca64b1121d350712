"""Lives from dates and clock times. Expected lives are counted on a calendar: 5 January to 14 February is 40 days."""

import pytest

from tests.app.importing.files import column, places, question, read, refusal, rows


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-01-05", "2024-02-14"),
        ("2024/1/5", "2024/2/14"),
        ("05.01.2024", "14.02.2024"),
        ("05/01/2024", "14/02/2024"),
        ("1/5/2024", "2/14/2024"),
        ("1/5/24", "2/14/24"),
        ("5-Jan-24", "14-Feb-24"),
        ("05JAN2024", "14FEB2024"),
        ("January 5, 2024", "Feb. 14th, 2024"),
        ("Fri, 5 Jan 2024", "Wed, 14 Feb 2024"),
        ("5. Januar 2024", "14 février 2024"),
        ("5 de enero de 2024", "14 de febrero de 2024"),
        ("2024年1月5日", "2024年2月14日"),
        ("20240105", "20240214"),
        ("45296", "45336"),
        ("2024-01-05 00:00:00", "2024-02-14 00:00:00"),
    ],
)
@pytest.mark.parametrize("delimiter", ";\t")
def test_spellings_of_dates(start, end, delimiter):
    dataset = read(f"Start date;End date;Status\n{start};{end};F".replace(";", delimiter))
    assert (rows(dataset), dataset.time_unit) == ([(40, 1, 0)], "days")


@pytest.mark.parametrize(
    "header",
    [
        "Installed,Removed",
        "In service,Out of service",
        "date_in,date_out",
        "Start,End",
        "Start time,Stop time",
        "Einbaudatum,Ausfalldatum",
        "Mise en service,Date de fin",
        "InstallDate,FailureDate",
        "Shipped to customer,Returned",
        "Entry date,Exit date",
        "Alku,Loppu",
    ],
)
def test_headers_of_dates(header):
    assert rows(read(f"{header},Status\n2024-01-05,2024-02-14,F\n2024-01-06,2024-01-16,F")) == [(40, 1, 0), (10, 1, 0)]


@pytest.mark.parametrize(
    "text",
    [
        "start,end\n2024-01-05 08:00,2024-01-06 20:15",
        "start,end\n2024-01-05T08:00:00Z,2024-01-06T22:15:00+02:00",
        "start,end\n1/15/2024 8:00 AM,1/16/2024 8:15:00 PM",
        "Start date,Start time,End date,End time\n2024-01-05,08:00,2024-01-06,20:15",
        "time\n36:15:00",
        "Duration (hh:mm)\n36:15",
        'ttf\n"1 day, 12:15:00"',
        "life,status\n36h 15m,F",
    ],
)
def test_clock_times_give_hours(text):
    dataset = read(text)
    assert (rows(dataset), dataset.time_unit) == ([(36.25, 1, 0)], "h")


def test_a_stated_unit_converts():
    assert rows(read("start,end\n2024-01-05,2024-01-07", time_unit="hours")) == [(48, 1, 0)]
    assert rows(read("time (min)\n12:30\n1:00:00+")) == [(12.5, 1, 0), (60, 0, 1)]
    assert "cycles" in refusal("start,end\n2024-01-05,2024-01-07", time_unit="cycles").detail


def test_day_and_month_are_asked_about_only_if_nothing_tells():
    text = "start,end\n01/02/2024,01/03/2024"
    assert question(text)["option"] == "date_order"
    assert [rows(read(text, date_order=order)) for order in ("dmy", "mdy")] == [[(29, 1, 0)], [(1, 1, 0)]]
    assert rows(read(text.replace("start", "start (mm/dd/yyyy)"))) == [(1, 1, 0)]
    assert places(text + "\n13/01/2024,14/01/2024\n01/01/2024,01/15/2024") == [(4, "B")]


@pytest.mark.parametrize(
    "text",
    [
        "Installed,Failed\n2024-01-05,2024-02-14\n2024-01-06,",
        "Installed,Removed\n2024-01-05,2024-02-14\n2024-01-06,-",
        "Installed,Removed\n2024-01-05,2024-02-14\n2024-01-06,9999-12-31",
        "Installed,Failed\n2024-01-05,2024-02-14\n2024-01-06,still running",
        "Installed,Failure date\n45296,45336\n45297,",
        "Installed,Failure date,Status\n2024-01-05,2024-02-14,F\n2024-01-06,,S",
    ],
)
def test_survivors_with_no_date_ran_until_a_date_that_is_asked_for(text):
    asked = question(text)
    assert (asked["option"], asked["choices"][1]["value"]) == ("observed_until", "2024-02-14")
    assert rows(read(text, observed_until="2024-02-25")) == [(40, 1, 0), (50, 0, 1)]


@pytest.mark.parametrize("last", ["", "2024-02-25", "2024-01-20"])
def test_a_failure_date_beside_a_date_last_seen(last):
    text = f"Installed,Failure date,Last seen\n2024-01-05,2024-02-14,{last}\n2024-01-06,,2024-02-25"
    assert rows(read(text)) == [(40, 1, 0), (50, 0, 1)]


def test_dates_of_entry_and_of_inspections():
    dataset = read(
        "Installed,Observed from,Removed\n2024-01-05,2024-01-15,2024-02-14\n2024-01-20,2024-01-15,2024-01-25"
    )
    assert (rows(dataset), column(dataset, "entered")) == ([(40, 1, 0), (5, 1, 0)], [10, None])
    text = "Installed,Last inspected,Found failed\n2024-01-05,2024-02-04,2024-02-14\n2024-01-05,2024-02-14,"
    assert question(text)["key"] == "B"
    dataset = read(text, column_roles={"B": "after"})
    assert (rows(dataset), column(dataset, "after")) == ([(40, 1, 0), (40, 0, 1)], [30, None])


def test_one_column_of_dates_needs_the_start():
    text = "Serial,Failure date\na,2024-02-14"
    assert question(text)["option"] == "started_on"
    assert rows(read(text, started_on="2024-01-05")) == [(40, 1, 0)]


def test_a_choice_of_starts_is_asked_about():
    text = "Manufactured,Installed,Failed\n2023-01-01,2024-01-05,2024-02-14"
    assert question(text)["key"] == "started"
    assert rows(read(text, columns={"started": "B"})) == [(40, 1, 0)]


def test_years_and_meter_readings():
    dataset = read("Install year,Failure year\n1998,2015")
    assert (rows(dataset), dataset.time_unit) == ([(17, 1, 0)], "years")
    assert rows(read("km at install,km at failure\n100,350", column_roles={"A": "started"})) == [(250, 1, 0)]


def test_bad_dates_are_named():
    text = "start,end,status\n2024-01-05,2024-02-30,F\n2024-01-05,2023-01-01,F\n,2024-01-09,S\n2024-01-05,2024-01-09,F"
    assert places(text) == [(2, "B"), (3, "B"), (4, "A")]
