"""Every column and cell is used, listed as ignored, or asked about. Expected rows are read off the tables by eye."""

import pytest

from tests.app.importing.files import column, places, preview, question, read, refusal, rows

TWO_FAILED_ONE_LEFT = [(10, 1, 0), (20, 1, 0), (30, 0, 1)]


@pytest.mark.parametrize("header", ["Failure date", "Ausfalldatum", "date_failed", "Removed on", "Failed"])
def test_a_blank_date_beside_a_time_is_asked_about(header):
    text = f"Hours,{header}\n10,2024-01-05\n20,2024-01-09\n30,"
    assert question(text)["option"] in ("status_values", "column_roles")
    assert rows(read(text, column_roles={"B": "status"}, status_values={"": "survived"})) == TWO_FAILED_ONE_LEFT


@pytest.mark.parametrize("header", ["Failure mode", "Defect", "Failure description", "Befund", "Failed part"])
def test_a_blank_mode_beside_a_time_is_asked_about(header):
    assert question(f"Hours,{header}\n10,crack\n20,wear\n30,")["option"] in ("status_values", "column_roles")


@pytest.mark.parametrize(
    "text",
    [
        "No,Status,Cost\n1,F,120\n2,F,155\n3,S,90",
        "Status,Precio\nF,120\nF,155\nS,90",
        "Status,Repair\nF,$120\nF,155\nS,90",
        "Pos,Status\n2,F\n1,F\n3,S",
        "Serial,Status,Betrag\na,F,120\nb,F,155\nc,S,90",
        "Date,Status,Betrag\n2024-01-05,F,120\n2024-01-06,F,155",
    ],
)
def test_a_row_number_or_a_cost_is_not_the_time(text):
    assert question(text)["key"] == "time"


REPAIRS = "{},Hours,Status\nM1,100,F\nM2,40,S\nM1,250,F\nM2,70,F\nM1,300,S"


@pytest.mark.parametrize(
    "header", ["Machine ID", "Serial", "S/N", "unit", "Asset no.", "Pump", "truck_id", "ID", "Tail number", "Gearbox"]
)
def test_a_repeated_id_is_asked_about(header):
    asked = question(REPAIRS.format(header))
    assert (asked["option"], "recurrent" in asked["text"]) == ("repeated_units", True)


@pytest.mark.parametrize(
    ("answer", "expected", "after"),
    [
        ("separate", [(100, 1, 0), (40, 0, 1), (250, 1, 0), (70, 1, 0), (300, 0, 1)], None),
        ("first_failure", [(100, 1, 0), (70, 1, 0)], None),
        ("renewals", [(100, 1, 0), (150, 1, 0), (70, 1, 0), (50, 0, 1)], None),
        ("inspections", [(100, 1, 0), (70, 1, 0)], [0, 40]),
    ],
)
def test_each_meaning_of_a_repeated_id(answer, expected, after):
    dataset = read(REPAIRS.format("Serial"), repeated_units=answer)
    assert (rows(dataset), column(dataset, "after")) == (expected, after or [None] * len(expected))


def test_ids_may_start_afresh_at_each_stress():
    assert len(read("Unit,Hours,Temp\n1,10,85\n2,20,85\n1,5,105\n2,8,105").records) == 4


@pytest.mark.parametrize("header", ["unit,hours,drift", "laser,hours,current", "hours,Voltage,Device"])
def test_readings_are_not_failures(header):
    lines = [[unit, 100 * time, round(unit + time / 7, 2)] for unit in (1, 2, 3) for time in range(4)]
    lines = [[*line[1:], line[0]] for line in lines] if header.startswith("hours") else lines
    asked = question("\n".join([header, *(",".join(map(str, line)) for line in lines)]))
    assert (asked["code"], "degradation" in asked["text"]) == ("readings", True)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Supplier", "Acme", "Borel"),
        ("Lot", "7", "8"),
        ("Group", "1", "2"),
        ("Coating", "gold", "none"),
        ("Region", "EU", "NA"),
        ("Device", "A", "B"),
        ("Load", "high", "low"),
        ("Bearing", "6204ZZ", "6205ZZ"),
        ("Condition", "dry", "wet"),
        ("Toimittaja", "Acme", "Borel"),
    ],
)
def test_a_column_that_splits_the_units_is_a_factor(header, first, second):
    dataset = read(f"Hours,Status,{header}\n1,F,{first}\n2,F,{second}\n3,S,{first}\n4,F,{second}")
    assert column(dataset, "factors") == [{header.lower(): level} for level in (first, second) * 2]


def test_blank_levels():
    def levels(cells):
        text = "Hours,Supplier\n" + "\n".join(f"{row + 1},{cell}" for row, cell in enumerate(cells.split(",")))
        return read(text).records.factors["supplier"].texts()

    assert levels("A,,,B,") == ["A", "A", "A", "B", "B"]
    assert levels("A,B,,A,B") == ["A", "B", "(blank)", "A", "B"]


def test_two_unknown_words_may_be_the_status():
    assert question("Hours,Tila\n1,rikki\n2,rikki\n3,ehjä\n4,ehjä")["key"] == "B"


def test_a_factor_does_not_cut_a_run_of_inspections():
    text = "time,failed,removed,{}\n5,3,0,Ann\n9,1,0,Li\n14,2,0,Ann\n20,2,4,Li"
    assert read(text.format("Operator")).records.factors == {}
    assert question(text.format("Erä"))["key"] == "D"


def test_survivors_that_only_the_design_gives_have_no_level():
    text = "Hours,Supplier\n1,A\n2,B\n3,A\n4,B"
    dataset = read(text, design={"units": 9, "steps": [{"end": 5}]})
    assert (dataset.records.factors, dataset.summary.survivors, dataset.ignored[0].column) == ({}, 5, "B")
    assert list(read(text, design={"units": 4}).records.factors) == ["supplier"]


def test_a_found_factor_gives_way_to_removals_from_all_units_together():
    design = {"units": 4, "steps": [{"end": 5, "remove": 1}, {"end": 9}]}
    dataset = read("Hours,Status,Supplier\n1,F,A\n5,S,A\n7,F,B\n9,S,B", design=design)
    assert (dataset.records.factors, dataset.ignored[0].column) == ({}, "C")


def test_what_was_ignored_is_listed():
    text = "Rig 4\nSerial,Hours,Cost,Notes\na,10,5,smoke\nb,20,5,\nTotal,30,,"
    expected = [("row", 1, None), ("row", 5, None), *(("column", None, letter) for letter in "ACD")]
    for ignored in (read(text).ignored, preview(text).ignored):
        assert [(each.part, each.row, each.column) for each in ignored] == expected


@pytest.mark.parametrize(
    "text",
    [
        "Failures,Suspensions\n10,30\n20,",
        "Censored\tFailed\n30\t10\n\t20",
        "Failure time (h),Suspension time (h)\n10,30\n20,",
        "ID,Time to failure,Censoring time\na,10,\nb,20,\nc,,30",
        "Ausfälle;Durchläufer\n10;30\n20;-",
        "F,S\n10,30\n20,",
        "No,Failures,Survivors\n1,10,30\n2,20,\n3,,",
        "Hours\t\tStatus\n10\tF\n20\t\t\tF\n30\t\tS",
        "Hours\tStatus\tNotes\n10\t\tF\t\tx\n20\t\tF\ty\n30\tS",
        "Hours,Status\n0,S\n10,F\n20,F\n30,S",
        "Hours\n10\n20\n30+\n0+",
    ],
)
def test_ordinary_sheets(text):
    assert rows(read(text)) == TWO_FAILED_ONE_LEFT


def test_two_times_in_the_row_of_a_named_unit_are_asked_about():
    text = "Serial,Failure time,Censoring time\na,10,30\nb,20,30\nc,,30"
    assert question(text)["option"] == "side_by_side"
    assert rows(read(text, side_by_side="units")) == TWO_FAILED_ONE_LEFT


def test_a_lost_time_is_not_padding():
    assert places("Failures,Suspensions\n10,30\nn/a,40\n20,NA") == [(3, "A")]


def test_a_stand_in_for_a_failure_date_is_a_blank():
    assert question("Hours,Failure date\n10,2024-01-05\n30,0000-00-00")["option"] == "status_values"


def test_a_time_on_test_beside_a_time_of_failure():
    text = "Hours on test,Failed at\n30,10\n30,20\n30,"
    assert question(text)["option"] == "side_by_side"
    assert rows(read(text, side_by_side="units")) == TWO_FAILED_ONE_LEFT


def test_counts_are_not_taken_for_two_lists():
    assert read("Hours,Failures,Suspensions\n10,3,2\n20,4,5").kind == "inspections"
    assert read("Running hours,Failures\n10,3\n20,4").kind == "inspections"
    assert question("Failed,Passed\n3,7\n6,4")["key"] == "A"
    assert question("Temp,Failed,Survived\n85,3,7\n105,6,4")["key"] == "B"


def test_tabs_that_part_empty_cells_are_kept():
    assert column(read("lower\tupper\tcount\n\t5\t2\n5\t\t3\n5\t9\t1"), "status") == ["failed", "survived", "failed"]
    assert places("lower\t\tupper\tn\n1\t5\t2\n2\t6\t\t2\n5\t\t\t7") == [(4, None)]


def test_a_survivor_at_time_zero_does_not_return_through_the_design():
    dataset = read("time,status\n0,S\n3,F", design={"units": 5, "steps": [{"end": 9}]})
    assert (dataset.summary.survivors, dataset.ignored[0].row) == (3, 2)
    assert read("time,status\n0,S\n3,F", design={"units": 1}).summary.units == 1
    assert rows(read("time,at risk,failed\n0,9,0\n5,9,2")) == [(5, 2, 7)]
    assert places("time,status\n0,F\n3,F") == [(2, "A")]


@pytest.mark.parametrize("header", ["event,n_events", "status,Number of events", "failed,event_count", "event,events"])
def test_a_count_beside_a_flag(header):
    assert rows(read(f"time,{header}\n10,1,3\n30,0,4")) == [(10, 3, 0), (30, 0, 4)]


def test_a_count_beside_a_flag_that_may_not_count_survivors_is_asked_about():
    assert question("time,event,n_events\n10,1,3\n30,0,0")["key"] == "C"
    assert question("time,censored,n_events\n10,0,3\n30,1,4")["key"] == "B"


@pytest.mark.parametrize(
    "header",
    ["entry,time", "entry,exit", "Age at entry,Age", "left_truncation,time", "Entry (h),End (h)", "ltrunc,hours"],
)
def test_entry_ages(header):
    dataset = read(f"{header},event\n4,10,1\n,20,1\n9,30,0\n7,7,0")
    assert (rows(dataset), column(dataset, "entered")) == (TWO_FAILED_ONE_LEFT, [4, None, 9])


@pytest.mark.parametrize("header", ["start,stop", "Start age,Age", "Prior hours,Hours", "Initial age,Age"])
def test_a_start_may_be_an_entry_age(header):
    text = f"{header},event\n4,10,1\n0,20,1\n9,30,0"
    assert "entered" in [choice["value"] for choice in question(text)["choices"]]
    assert column(read(text, column_roles={"A": "entered"}), "entered") == [4, None, 9]


def test_codes_for_left_censoring():
    text, codes = "time,{}\n10,0\n20,-1\n30,1", {"0": "failed", "1": "survived", "-1": "failed_before"}
    assert question(text.format("c"))["key"] == "B"
    assert question(text.format("status"), status_values={"-1": "failed_before"})["option"] == "status_values"
    explained = read(text.format('"Status (0 = failed, 1 = right, -1 = left)"'))
    for dataset in (read(text.format("status"), status_values=codes), explained):
        assert (rows(dataset), column(dataset, "after")) == (TWO_FAILED_ONE_LEFT, [None, 0, None])


@pytest.mark.parametrize(
    "header",
    [
        "HoursL,HoursU",
        "hours_l,hours_r",
        "time.lo,time.hi",
        "time_min,time_max",
        "Min cycles,Max cycles",
        "tL,tU",
        "Hours (L),Hours (U)",
        "StrengthL,StrengthU",
    ],
)
def test_bounds_named_by_a_mark(header):
    dataset = read(f"{header}\n5,10\n10,20\n30,")
    assert (rows(dataset), column(dataset, "after")) == (TWO_FAILED_ONE_LEFT, [5, 10, None])
    assert dataset.time_unit != "min"


def test_a_dash_is_no_unit():
    assert (
        read("time (-),load (-)\n5,1").stress_units
        == read("time,load\n5,1", stress_units={"load": "-"}).stress_units
        == {}
    )


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [
        ("cp1250", "Přehřátí"),
        ("cp1250", "pęknięcie"),
        ("cp1250", "zlomený čep"),
        ("cp1254", "aşınma"),
        ("cp1254", "kırılma"),
        ("cp1255", "שחיקה"),
        ("cp1255", "סדק"),
        ("cp1253", "φθορά"),
        ("cp850", "Verschleiß"),
        ("cp850", "Gehäuse"),
        ("cp850", "Prüfung"),
        ("cp437", "Überhitzung"),
        ("cp437", "85°C"),
        ("cp852", "přehřátí"),
        ("cp866", "Перегрев"),
        ("koi8_r", "износ"),
    ],
)
def test_a_code_page_in_doubt_is_asked_about(encoding, cause):
    content = f"time,cause\n5,{cause}\n".encode(encoding)
    offered = [choice["value"] for choice in question(content)["choices"]]
    assert cause in [content.decode(name).split(",")[-1].strip() for name in offered]


@pytest.mark.parametrize("cause", ["pièce usée", "Verschleiß", "corrosión", "daño", "corrosão", "brud på rør", "5 µm"])
def test_western_words_need_no_question(cause):
    assert read(f"time,cause\n5,{cause}\n".encode("cp1252")).summary.causes == {cause: 1}


@pytest.mark.parametrize("masked", ["wear or surge", "Surge/Wear", "wear; surge", "wear oder surge"])
def test_masked_causes(masked):
    dataset = read(f'time,mode\n1,wear\n2,surge\n3,"{masked}"\n4,unknown\n5,?\n6,I/O')
    assert column(dataset, "cause") == ["wear", "surge", None, None, None, "I/O"]
    assert column(dataset, "possible_causes") == [None, None, ["surge", "wear"], None, None, None]
    assert dataset.summary.failures == 6


BY_CAUSE = [{"surge": 1, "wear": 2}, {"surge": 0, "wear": 4}]


@pytest.mark.parametrize(
    "text",
    [
        "time,tested,Failed (wear),Failed (surge)\n5,10,2,1\n9,10,4,",
        "time,tested,wear failures,surge failures\n5,10,2,1\n9,10,4,0",
        "time,tested,failed,wear,surge\n5,10,3,2,1\n9,10,4,4,0",
        "time,tested,failed,cause\n5,10,2,wear\n5,10,1,surge\n9,10,4,wear",
        "time,cause,failed,passed\n5,wear,2,7\n9,wear,4,6\n5,surge,1,",
    ],
)
def test_one_shot_counts_by_cause(text):
    dataset = read(text)
    assert (dataset.kind, rows(dataset)) == ("one_shot", [(5, 3, 7), (9, 4, 6)])
    assert column(dataset, "failed_by_cause") == BY_CAUSE


@pytest.mark.parametrize(
    "text",
    [
        "time,Failed by: wear,Failed by: surge,Failed by: unknown,removed\n5,2,1,1,0\n9,4,0,0,6",
        "time,cum. wear failures,cum. surge failures,cum. failures,removed\n5,2,1,4,0\n9,6,1,8,6",
        "time,mode,failures,removed\n5,wear,2,\n5,surge,1,\n5,?,1,\n9,wear,4,6",
    ],
)
def test_inspections_by_cause(text):
    dataset = read(text)
    assert (dataset.kind, rows(dataset)) == ("inspections", [(5, 4, 0), (9, 4, 6)])
    assert column(dataset, "failed_by_cause") == BY_CAUSE


def test_doubtful_counts_by_cause():
    assert question("time,tested,wear,surge\n5,10,2,1\n9,10,4,0")["choices"][0]["value"] == "failed_by_cause"
    assert question("time,tested,failed,wear,surge\n5,10,4,2,1\n9,10,5,4,0")["key"] == "D"
    assert question("time,Failures A,Failures B\n5,2,1\n9,4,0")["key"] == "B"
    assert "just once" in refusal("time,mode,failed,removed\n5,a,2,3\n5,b,1,3").detail
