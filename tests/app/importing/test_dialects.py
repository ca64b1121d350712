"""However a known table is written, it is read back or asked about. Arbitrary bytes never crash the reader."""

import contextlib
import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import AmbiguousInput, Refusal
from tests.app.importing.files import preview, question, read, rows

quick = settings(derandomize=True, deadline=None, database=None, max_examples=200)
EXPECTED = [(10.5, 1, 0), (2000, 1, 0), (30, 0, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "status time\nF 10,5\nF 2000\nS 30",
        "time status\n10.5 F\n2000 F\n30 S",
        "Failure time (h)   Unit status\n     10,5   F\n     2000   F\n       30   S",
        "sep=;\ntime;status\n10,5;F\n2.000,0;F\n30;S",
        'time,status\n10.5,F\n"2,000",F\n30,S',
        "time\tstatus\n10,5\tF\n2\xa0000\tF\n30\tS\n\t\n",
        "time;status\n10.5;F\n2'000;F\n3E1;S",
        "| time | status |\n|---|---|\n| 10.5 | F |\n| 2000 | F |\n| 30 | S |",
        "10.5,F\n2000,F\n30,S",
        "time,status\n[h],\n10.5,F\n2000,F\n30,S",
        "time,status\n-,-\n10.5,F\n2000,F\n30,S",
        "time,status\n10.5 h,F\n2000 h,F\n30 h,S",
        "Life test, rig 4\nStart,2024-01-05\nChamber,3\n\ntime,status\n10.5,F\n2000,F\n30,S",
        "time,status\n10.5,F\n2000,F\n\ntime,status\n30,S",
        "time,status\n10.5,F\n2000,F\nSubtotal,2\n30,S\nTotal,3\n\nMean,680\nChecked by,Li",
        "# rig 4\ntime,status\n10.5,F\n# power cut\n2000,F\n30,S\nNote: times in hours",
        '"","time","status"\n"1",10.5,1\n"2",2000,1\n"3",30,0',
        "time,status,count\n10.5,F,1\n2000,F,1\n30,S,1\n,,3",
        "time,status,,,\n10.5,F,,,\n2000,F,,Mean,680\n30,S,,,\n,,,see photo,",
        'time,status,note\n10.5,F,"two\nlines"\n2000,F,\n30,S,',
        "time,\tstatus,\tcount\n10.5,\tF,\t1\n2000,\tF,\t1\n30,\tS,\t1",
    ],
)
def test_ways_of_saving_one_table(text):
    assert rows(read(text)) == EXPECTED


@pytest.mark.parametrize("text", ["Time (h)\n0,5\n12,25\n7", "Time, h\n0,5\n12,25\n7", "0,5\n12,25\n7"])
def test_one_column_with_decimal_commas(text):
    assert read(text).records.time.tolist() == [0.5, 12.25, 7]


def test_short_rows_of_digits_are_not_decimal_commas():
    assert rows(read("time,status,notes\n120,1\n150,0")) == [(120, 1, 0), (150, 0, 1)]


def test_millions_with_points_are_not_dates():
    assert read("last inspected;time\n1.200.000;1.500.000").observations()[0]["after"] == 1_200_000


def test_a_count_settles_the_thousands_mark():
    assert rows(read("time;count\n1.500;1.234")) == [(1500, 1234, 0)]


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [
        ("utf-16-le", "Überhitzung"),
        ("utf-32", "Überhitzung"),
        ("cp1252", "Überhitzung"),
        ("cp1251", "Перегрев"),
        ("cp932", "ひび割れ"),
        ("gbk", "电阻烧毁"),
    ],
)
def test_encodings(encoding, cause):
    assert read(f"time,cause\n5,{cause}\n".encode(encoding)).summary.causes == {cause: 1}


def test_a_doubtful_encoding_is_asked_about_only_if_it_changes_a_name():
    assert question("time,cause\n5,균열\n".encode("cp949"))["option"] == "encoding"
    assert read("time,cause\n5,균열\n".encode("cp949"), encoding="cp949").summary.causes == {"균열": 1}
    assert rows(read("time,note\n5,균열\n".encode("cp949"))) == [(5, 1, 0)]


units = st.tuples(st.integers(1, 10**8), st.booleans(), st.integers(1, 3000), st.sampled_from([-40, 85, 125.5]))
dialects = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "delimiter": st.sampled_from(",;\t| "),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
        "places": st.integers(0, 4),
        "words": st.sampled_from([("F", "S"), ("Failed", "Censored"), ("1", "0"), ("true", "FALSE")]),
        "case": st.sampled_from([str, str.upper, str.lower]),
        "order": st.permutations(range(4)),
        "above": st.sampled_from([[], [["Life test 7"], []], [["Exported", "2024-01-05"], ["Rig", "4"], []]]),
        "below": st.sampled_from([[], [[], []], [["Total", "", "", "9"]]]),
    }
)


def written(table, dialect):
    decimal, thousands = dialect["marks"]
    if dialect["delimiter"] == " " and thousands == "\xa0":
        thousands = ""
    # Between commas, a lone 4.871 is an ordinary decimal, and is read as one.
    if dialect["delimiter"] == "," and thousands == "." and not dialect["places"]:
        thousands = ""

    def number(value, places):
        return f"{value:,.{places}f}".translate({ord(","): thousands, ord("."): decimal})

    header = [dialect["case"](name) for name in ("Time (h)", "Status", "Quantity", "Temperature (°C)")]
    places = dialect["places"]
    body = [
        [
            number(time / 10**places, places),
            dialect["words"][not failed],
            number(count, 0),
            number(level, int(level % 1 > 0)),
        ]
        for time, failed, count, level in table
    ]
    lines = [[row[index] for index in dialect["order"]] for row in [header, *body]]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator=dialect["line_end"]
    )
    writer.writerows([*dialect["above"], *lines, *dialect["below"]])
    return text.getvalue().encode(dialect["encoding"])


@quick
@given(st.lists(units, min_size=1, max_size=8), dialects)
def test_a_known_table_in_any_dialect(table, dialect):
    content = written(table, dialect)
    try:
        dataset = read(content)
    except AmbiguousInput as doubt:
        assert doubt.extras["option"] == "decimal"
        dataset = read(content, decimal=dialect["marks"][0])
    scale = 10 ** dialect["places"]
    assert rows(dataset) == [(time / scale, count * failed, count * (not failed)) for time, failed, count, _ in table]
    assert dataset.records.stress["temperature"].tolist() == [level for *_, level in table]


WORDS = "time status count failed removed tested start end step duration profile mode censor temp after n x r"
VALUES = ["0", "1", "2", "7", "1,5", "1.234", "-3", "1e400", "1e-320", "F", "S", "*", "", "", "inf", "5+", "85 °C", '"']
cells = st.sampled_from([*WORDS.split(), *VALUES, "Total", "Setting", "Value", "units", "left"])
tables = st.tuples(
    st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=4),
    st.lists(st.lists(st.sampled_from(VALUES) | cells, max_size=4), max_size=6),
).map(lambda table: "\n".join(map(";".join, [table[0], *table[1]])).encode())
options = st.fixed_dictionaries(
    {},
    optional={
        "kind": st.sampled_from(["failure_times", "inspections", "one_shot"]),
        "header_row": st.integers(0, 3),
        "failed_value": st.just("1"),
        "column_roles": st.dictionaries(
            st.sampled_from("ABC"), st.sampled_from([role.value for role in preview("1").roles]), max_size=3
        ),
    },
)


@quick
@given(st.binary(max_size=200) | st.text(max_size=100).map(str.encode) | tables, options)
def test_anything_gives_a_table_or_a_refusal(content, options):
    with contextlib.suppress(Refusal):
        seen = preview(content, **options)
        assert (seen.summary is None) != (seen.problem is None)
        assert all(len(row.cells) == len(seen.columns) for row in seen.rows)
        assert seen.model_dump_json()
