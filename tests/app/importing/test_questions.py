"""A file with two readings gives a question, and each answer gives its own reading. Expected rows are read by eye."""

import pytest

from app.errors import InvalidInput
from tests.app.importing.files import preview, question, read, refusal, rows


@pytest.mark.parametrize(
    ("text", "answer", "expected"),
    [
        ("time,censor\n5,1\n9,0", {"failed_value": "1"}, [(5, 1, 0), (9, 0, 1)]),
        ("time,Censored\n5,1\n9,0", {"failed_value": "0"}, [(5, 0, 1), (9, 1, 0)]),
        ("time,censor\n5,0\n9,0", {"failed_value": "0"}, [(5, 1, 0), (9, 1, 0)]),
        ("time,status\n5,2\n9,1", {"failed_value": "2"}, [(5, 1, 0), (9, 0, 1)]),
        ("time,status\n5,C\n9,S", {"failed_value": "c"}, [(5, 1, 0), (9, 0, 1)]),
        ("time,result\n5,0\n9,1", {"failed_value": "0"}, [(5, 1, 0), (9, 0, 1)]),
        ("1 = censored\ntime,status\n5,0\n9,1", {"failed_value": "0"}, [(5, 1, 0), (9, 0, 1)]),
        ("time,status (0 failed)\n5,0\n9,1", {"failed_value": "0"}, [(5, 1, 0), (9, 0, 1)]),
        ("time,failed,survived\n5,3,0\n9,2,5", {"column_roles": {"C": "removed"}}, [(5, 3, 0), (9, 2, 5)]),
        ("time,mode\n5,wear\n9,", {"status_values": {"": "survived"}}, [(5, 1, 0), (9, 0, 1)]),
        ("time,cause\n5,2\n9,0", {"status_values": {"0": "survived"}}, [(5, 1, 0), (9, 0, 1)]),
        ("time,cause\n5,wear\n9,Censord", {"status_values": {"censord": "survived"}}, [(5, 1, 0), (9, 0, 1)]),
        ("time;status\n1,234;F\n2,500;F", {"decimal": ","}, [(1.234, 1, 0), (2.5, 1, 0)]),
        ("time\tstatus\n1.234\tF\n2.500\tF", {"decimal": ","}, [(1234, 1, 0), (2500, 1, 0)]),
        ("time,status\n850,F\n1.298,F", {"decimal": ","}, [(850, 1, 0), (1298, 1, 0)]),
        ('time,status\n"1,234",F\n850,F', {"decimal": "."}, [(1234, 1, 0), (850, 1, 0)]),
        ("12,5\n14,1", {"delimiter": "\t"}, [(12.5, 1, 0), (14.1, 1, 0)]),
        ("Time, h\n12,5\n14,1", {"delimiter": "\t"}, [(12.5, 1, 0), (14.1, 1, 0)]),
        ("hours,cycles\n5,700\n9,1100", {"columns": {"time": "B"}}, [(700, 1, 0), (1100, 1, 0)]),
        ("time,d\n5,1\n9,0", {"column_roles": {"B": "ignore"}}, [(5, 1, 0), (9, 1, 0)]),
        ("time,stk\n5,1\n9,4", {"column_roles": {"B": "count"}}, [(5, 1, 0), (9, 4, 0)]),
        ("time,number\n5,1\n6,2\n9,3", {"column_roles": {"B": "ignore"}}, [(5, 1, 0), (6, 1, 0), (9, 1, 0)]),
        ("time,notes\n5,\n9,still running", {"column_roles": {"B": "ignore"}}, [(5, 1, 0), (9, 1, 0)]),
        ("start,stop,event\n0,5,1\n0,9,0", {"column_roles": {"A": "ignore"}}, [(5, 1, 0), (9, 0, 1)]),
        ("time,step,temp\n5,1,80\n9,1,80", {"column_roles": {"B": "ignore"}}, [(5, 1, 0), (9, 1, 0)]),
        ("time,n,failed\n5,10,1\n9,8,0", {"kind": "one_shot"}, [(5, 1, 9), (9, 0, 8)]),
        ("time,tested,failed\n5,10,3\n9,7,2", {"kind": "inspections"}, [(5, 3, 0), (9, 2, 5)]),
        ("time,result\n5,pass\n5,fail\n9,pass", {"kind": "one_shot"}, [(5, 0, 1), (5, 1, 0), (9, 0, 1)]),
        ("time,total failed\n5,2\n9,6", {"cumulative": True}, [(5, 2, 0), (9, 4, 0)]),
        ("time,Ausfälle gesamt\n5,2\n9,6", {"cumulative": True}, [(5, 2, 0), (9, 4, 0)]),
        ("time,failures since start\n5,2\n9,6", {"cumulative": True}, [(5, 2, 0), (9, 4, 0)]),
        ("time,documented failures\n5,2\n9,6", {"cumulative": False}, [(5, 2, 0), (9, 6, 0)]),
        ("log time,status\n5,F\n9,S", {"column_roles": {"A": "time"}}, [(5, 1, 0), (9, 0, 1)]),
        ("85 C\ntime,status\n5,F\n\n105 C\ntime,status\n3,F", {"header_row": 6}, [(3, 1, 0)]),
        ("4,F\ntime,status\n5,F", {"header_row": 2}, [(5, 1, 0)]),
    ],
)
def test_the_question_offers_the_answer(text, answer, expected):
    asked = question(text)
    ((option, value),) = answer.items()
    assert asked["option"] == option
    assert (value[asked["key"]] if asked["key"] is not None else value) in [each["value"] for each in asked["choices"]]
    assert rows(read(text, **answer)) == expected


@pytest.mark.parametrize("mode", ["No fault", "Test stopped", "DNF", "kein Ausfall", "not applicable", "Aborted"])
def test_a_mode_that_may_mean_no_failure_is_not_counted_as_one(mode):
    text = f"time,mode\n5,crack\n9,{mode}"
    assert question(text)["key"] == mode.lower()
    assert rows(read(text, status_values={mode: "survived"})) == [(5, 1, 0), (9, 0, 1)]
    assert refusal(f"time,status\n4,suspended\n5,crack\n6,wear\n9,{mode}").faults[-1].row == 5


def test_a_negation_may_still_be_a_failure_mode():
    assert rows(read("time,mode\n5,No output\n9,Not switching")) == [(5, 1, 0), (9, 1, 0)]


@pytest.mark.parametrize("header", ["log(Hours)", "ln time", "Log10 cycles", "LogLife"])
def test_logarithms_are_not_taken_for_lives(header):
    assert "logarithms" in question(f"{header},status\n2.1,F\n2.5,F\n3,S")["text"]


def test_a_slip_among_fractions_is_not_taken_for_thousands():
    assert question("time;mode\n0.14;a\n1,324;a\n1.58;a")["option"] == "decimal"


def test_a_measurement_is_not_taken_for_a_stress():
    text = "time,mass\n" + "".join(f"{row},{7 + row * row}\n" for row in range(1, 9))
    assert question(text)["key"] == "B"
    assert list(read(text, column_roles={"mass": "stress"}).records.stress) == ["mass"]


def test_a_stated_failed_value_does_not_hide_slips():
    assert refusal("time,censor\n1,1\n2,0\n3,0\n4,10", failed_value="1").faults[0].row == 5
    assert "No row" in refusal("time,status\n1,F\n2,S", failed_value="broken").detail


def test_options_that_name_no_column_list_those_there_are():
    assert "A ('x')" in refusal("x,y\n1,2", columns={"time": "hours"}).detail


def test_preview_of_a_good_file():
    seen = preview("Rig 4\n\nHours;Mode;Temp [°C];Serial\n1,5;wear;85;a\n2,5;crack;85;b\nTotal;2;;\n".encode("cp1252"))
    assert (seen.encoding, seen.delimiter, seen.decimal, seen.header_row) == ("cp1252", ";", ",", 3)
    assert [(column.letter, column.role, column.unit) for column in seen.columns] == [
        ("A", "time", "hours"),
        ("B", "cause", None),
        ("C", "stress", "°C"),
        ("D", "ignore", None),
    ]
    assert [(row.number, row.cells[0]) for row in seen.rows] == [(4, "1,5"), (5, "2,5")]
    assert (seen.summary.failures, seen.summary.survivors, seen.problem) == (2, 0, None)
    assert all(any(word in note for note in seen.notes) for word in ("Rig 4", "Total", "Serial"))


def test_preview_asks_about_survivors_until_the_units_are_given():
    (asked,) = preview("time\n5\n9").questions
    assert (asked.code, asked.required, asked.choices[0].value) == ("survivors", False, 2)
    assert preview("time\n5\n9", **{asked.option: {asked.key: 2}}).questions == []


def test_preview_shows_the_table_with_the_problem():
    seen = preview("time,censor\n5,1\n9,0")
    assert (seen.problem.code, seen.questions[0].option, len(seen.rows)) == ("ambiguous_input", "failed_value", 2)
    seen = preview("time\n" + "5\n" * 80 + "five\n6")
    assert (seen.problem.errors[0].row, seen.rows[-1].number, seen.row_count, seen.summary) == (82, 82, 82, None)


def test_preview_refuses_what_has_no_table():
    with pytest.raises(InvalidInput):
        preview(bytes(range(256)))
