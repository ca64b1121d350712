"""The field's layouts. Each table is invented, and its expected rows are read off it by eye."""

from pathlib import Path

import pytest

from tests.app.importing.files import places, question, read, refusal, rows

FILES = Path(__file__).parents[2] / "files"
TWO_FAILED_ONE_LEFT = [(10, 1, 0), (20, 1, 0), (30, 0, 1)]


def test_an_excel_export_equals_the_clean_file():
    design = {"units": 35, "steps": [{"end": 5}, {"end": 6}]}
    clean = read((FILES / "solar_lighting.csv").read_bytes(), design=design)
    saved = read((FILES / "solar_lighting_excel_export.csv").read_bytes(), design=design)
    assert saved.observations() == clean.observations()
    assert (saved.summary.units, saved.summary.failures, saved.time_unit) == (35, 31, "100 h")


def test_one_shot_groups_with_coded_stresses():
    dataset = read((FILES / "mice.csv").read_bytes())
    # The sums of the file's columns.
    assert (dataset.kind, dataset.summary.units, dataset.summary.failures) == ("one_shot", 1816, 553)
    assert list(dataset.records.stress) == ["strain", "sex", "dose"]


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("status", "F", "S"),
        ("State F/S", "f", "c"),
        ("Result", "Failed", "Suspended"),
        ("censoring", "Exact", "Right"),
        ("event", "TRUE", "false"),
        ("status", "1", "0"),
        ("Event", "1.0", "0.0"),
        ("failed", "1", "0"),
        ("Failed?", "yes", "no"),
        ("censored", "false", "true"),
        ("suspended", "0", "1"),
        ("Status (0=failed)", "0", "1"),
        ("Censor (1 = censored)", "0", "1"),
        ("whatever", "F", "S"),
        ("status", "Failed.", "Removed (fixture broke)"),
    ],
)
def test_statuses(header, failed, survived):
    assert rows(read(f"time,{header}\n10,{failed}\n20,{failed}\n30,{survived}")) == TWO_FAILED_ONE_LEFT


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Hours", "hours"),
        ("Cycles to failure", "cycles"),
        ("MILES", "miles"),
        ("Life [1000 km]", "1000 km"),
        ("time_h", "h"),
        ("TimeToFailure", None),
        ("Thousands of cycles", "thousands of cycles"),
        ("x", None),
    ],
)
def test_a_single_column_of_times(header, unit):
    dataset = read(f"{header}\n10\n25.5\n")
    assert (rows(dataset), dataset.time_unit) == ([(10, 1, 0), (25.5, 1, 0)], unit)
    assert [warning.code for warning in dataset.warnings] == ["no_survivors"]


@pytest.mark.parametrize("survivor", ["30+", ">30", "30 (S)"])
def test_survivors_marked_in_the_time(survivor):
    assert rows(read(f"time\n10\n20\n{survivor}")) == TWO_FAILED_ONE_LEFT


@pytest.mark.parametrize("header", ["count", "Quantity", "Frequency", "n", "Number of units", "# Units"])
def test_counts_including_zero(header):
    assert rows(read(f"time,status,{header}\n10,F,2\n20,F,0\n30,S,7")) == [(10, 2, 0), (20, 0, 0), (30, 0, 7)]


@pytest.mark.parametrize(("low", "high"), [("*", "*"), ("", ""), ("NA", "NA"), ("NULL", "null"), ("0", "inf")])
@pytest.mark.parametrize("header", ["Start,End,Frequency", "lower,upper,count", "Time Left,Time Right,Freq"])
def test_bounds_with_open_ends(header, low, high):
    assert read(f"{header}\n{low},100,2\n100,200,3\n250,250,1\n300,{high},9").observations() == [
        {"time": 100, "status": "failed", "count": 2, "after": 0},
        {"time": 200, "status": "failed", "count": 3, "after": 100},
        {"time": 250, "status": "failed", "count": 1},
        {"time": 300, "status": "survived", "count": 9},
    ]


def test_bounds_with_kinds_of_censoring():
    dataset = read("lower,upper,censoring\n,5,Left\n5,9,Interval\n12,,Exact\n20,,Right")
    assert [(row.get("after"), row["time"], row["status"]) for row in dataset.observations()] == [
        (0, 5, "failed"),
        (5, 9, "failed"),
        (None, 12, "failed"),
        (None, 20, "survived"),
    ]


def test_weibull_plus_plus():
    dataset = read(
        "Number in Group,Last Inspected (Hr),State F/S,Time to State,Temperature (K),Subset ID\n"
        "2,0,F,50,400,a\n3,50,F,90,400,a\n1,,F,70,420,b\n8,50,S,90,420,b"
    )
    assert rows(dataset) == [(50, 2, 0), (90, 3, 0), (70, 1, 0), (90, 0, 8)]
    assert [row.get("after") for row in dataset.observations()] == [0, 50, None, None]
    assert (dataset.time_unit, dataset.stress_units) == ("Hr", {"temperature": "K"})


@pytest.mark.parametrize(
    "text",
    [
        "time,mode\n10,Crack\n20,wear\n30,Censored",
        "time,Failure\n10,Crack\n20,wear\n30,none",
        "time,mode,event\n10,Crack,Failure\n20,wear,Failure\n30,Censored,Censored",
        "time,cause,status\n10,Crack,F\n20,wear,F\n30,end of shift,S",
        "time,status\n10,Crack\n20,wear\n30,Suspended",
        "time,status\n10,Failed - Crack\n20,F (wear)\n30,S",
    ],
)
def test_modes(text):
    dataset = read(text)
    assert (rows(dataset), dataset.summary.causes) == (TWO_FAILED_ONE_LEFT, {"Crack": 1, "wear": 1})


def test_spellings_of_one_mode_are_joined_and_c_can_be_a_mode():
    assert read("time,mode\n1,wear\n2,Wear.\n3, wear").summary.causes == {"wear": 3}
    assert read("time,mode\n1,A\n2,B\n3,C").summary.causes == {"A": 1, "B": 1, "C": 1}


@pytest.mark.parametrize(
    "text",
    [
        "time,tested,failed\n5,10,1\n9,10,0",
        "Hours,Inspected,Failed\n5,10,1\n9,10,0",
        "Age,Sample size,No. of failures,% failed\n5,10,1,10\n9,10,0,0",
        "time,failed,passed\n5,1,9\n9,0,10",
    ],
)
def test_one_shot(text):
    dataset = read(text)
    assert (dataset.kind, rows(dataset), dataset.records.stress) == ("one_shot", [(5, 1, 9), (9, 0, 10)], {})


@pytest.mark.parametrize(
    "text",
    [
        "time,failed,removed\n5,3,1\n9,0,0\n14,2,4",
        "Inspection,Failures,Withdrawn\n5,3,1\n9,0,\n14,2,4",
        "lower,upper,X,R\n0,5,3,1\n5,9,0,0\n9,14,2,4",
        "time,at risk,failed\n5,10,3\n9,6,0\n14,6,2",
        "time,cumulative failures,removed\n5,3,1\n9,3,0\n14,5,4",
        "time,tested,cum. failed,removed\n5,10,3,1\n9,10,3,0\n14,10,5,",
    ],
)
def test_inspections(text):
    dataset = read(text)
    assert (dataset.kind, rows(dataset)) == ("inspections", [(5, 3, 1), (9, 0, 0), (14, 2, 4)])


def test_counted_intervals_with_a_gap_are_failure_times():
    dataset = read("from,to,failures\n0,5,3\n8,9,2\n9,inf,4")
    assert (dataset.kind, rows(dataset)) == ("failure_times", [(5, 3, 0), (9, 2, 0), (9, 0, 4)])


def test_progressive_removals_at_failures():
    text = "time,failed,removed\n5,1,2\n9,1,0"
    assert question(text)["option"] == "kind"
    assert rows(read(text, kind="failure_times")) == [(5, 1, 0), (5, 0, 2), (9, 1, 0)]
    assert rows(read("time,R\n5,2\n9,0", columns={"removed": "R"})) == [(5, 1, 0), (5, 0, 2), (9, 1, 0)]


@pytest.mark.parametrize(
    ("header", "stress", "unit"),
    [
        ("85 °C,105 °C", "temperature", "°C"),
        ("Hours at 85C,Hours at 105C", "temperature", "C"),
        ("Voltage = 85,Voltage = 105", "voltage", None),
        ("85kV,105kV", "voltage", "kV"),
    ],
)
def test_a_column_for_each_level(header, stress, unit):
    dataset = read(f"{header}\n100,40\n250,55\n300+,\n")
    assert rows(dataset) == [(100, 1, 0), (250, 1, 0), (300, 0, 1), (40, 1, 0), (55, 1, 0)]
    assert dataset.records.stress[stress].tolist() == [85, 85, 85, 105, 105]
    assert dataset.stress_units.get(stress) == unit


def test_levels_of_two_stresses_and_bare_levels():
    stress = read("85C/60%RH,110C/85%RH\n9,4").records.stress
    assert {name: at.tolist() for name, at in stress.items()} == {"temperature": [85, 110], "humidity": [60, 85]}
    assert question("30,40\n9,4\n12,5.5")["option"] == "columns"
    assert read("30,40\n9,4\n12,5.5", header_row=1).records.stress["stress"].tolist() == [30, 30, 40, 40]


def test_serial_numbers_dates_and_notes_are_not_stresses():
    dataset = read(
        "No.,Serial,Unit ID,Start date,Hours,Status,Lot,Temp (°C),Notes,Operator\n"
        "1,90017,7,2024-01-05,10,F,3,85,smoke,Max\n2,90018,8,2024-01-05,20,F,3,85,,Li\n3,90042,9,2024-01-06,30,S,4,95,,Li"
    )
    assert (rows(dataset), dataset.stress_units) == (TWO_FAILED_ONE_LEFT, {"temp": "°C"})
    assert list(dataset.records.stress) == ["temp"]


def test_every_bad_row_is_listed_where_the_spreadsheet_has_it():
    text = "Test 7\n\ntime,status,count,temp\n10,F,1,85\nabc,F,1,85\n\n12,Faild,1,85\n-3,F,1,85\n14,S,1.5,\n"
    assert places(text) == [(5, "A"), (7, "B"), (8, "A"), (9, "C"), (9, "D")]


def test_faults_against_the_design_name_the_column():
    assert places("id,time\na,3\nb,9\nc,8", design={"steps": [{"end": 6}]}) == [(3, "B"), (4, "B")]
    assert places("time,tested,failed\n5,3,4") == [(2, "C")]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("name,colour\nAnn,red", "No column holds times"),
        ("time,unit\n5,h\n90,min", "several units"),
        ("start (h),end (min)\n1,90", "different units"),
        ("time\n5 h\n90 min", "not a number"),
        ("time\n12:30\n14:00\n7", "among clock times"),
        ("time,count\n1,234,5\n17,2", "3 cells"),
        ('time,note\n5,"6 inch\n7,x\n8,y', "quotation mark"),
        ("time,mode,status\n5,Censored,F", "yet its mode"),
        ("time,temp,Temp\n5,1,2", "same stress"),
        ("%PDF-1.7\n1 0 obj", "not a table"),
    ],
)
def test_refusals_name_the_cause(text, reason):
    assert reason in refusal(text).detail


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("Kumulierte Ausfälle,Removed", [(2, 1), (3, 3), (4, 8)]),
        ("Failures to date,Removed", [(2, 1), (3, 3), (4, 8)]),
        ("Failures (cumulative),Removed", [(2, 1), (3, 3), (4, 8)]),
        ("Failures,Cum. removed", [(2, 1), (5, 2), (9, 5)]),
        ("Cumulative failures,Cumulative suspensions", [(2, 1), (3, 2), (4, 5)]),
    ],
)
def test_each_column_says_for_itself_whether_it_holds_running_totals(headers, expected):
    dataset = read(f"Hours,{headers}\n100,2,1\n200,5,3\n300,9,8")
    assert [row[1:] for row in rows(dataset)] == expected


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("Hours,Failed (wear),Cumulative failed (surge),Removed\n1,2,1,0\n2,1,3,9", {}, "all causes alike"),
        ("Hours,Failed,Cumulative removed\n1,2,4\n2,1,3", {}, "cannot fall"),
        ("Hours,Temperature,Temp unit\n10,85,C\n25,358,K\n31,85,C\n47,400,K", {}, "temperature in several units"),
        ("Start (days),End (h)\n10,100\n20,300", {"column_roles": {"A": "started"}}, "different units"),
    ],
)
def test_columns_that_measure_differently_are_not_combined(text, options, complaint):
    assert complaint in refusal(text, **options).detail
