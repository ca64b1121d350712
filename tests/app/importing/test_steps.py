"""Step tables, wherever they stand. Expected ends are the sums of the durations."""

import pytest

from tests.app.importing.files import places, preview, question, read, refusal, xlsx

DATA = "time (h)\n3\n8\n"
STEPS = [(5, {"temp": 40}), (12, {"temp": 80})]


def steps_of(steps):
    return [(step.end, step.stress) for step in steps]


@pytest.mark.parametrize(
    "table",
    [
        "end,temp (C)\n5,40\n12,80",
        "Start;End;Temp (C)\n0;5,0;40\n5,0;12;80",
        "Step,Duration (hours),Temp (C),Remarks\n1,5,40,\n2,7,80,door opened",
        "Step,Duration,Temp (C)\n2,7,80\n1,5,40",
    ],
)
def test_a_second_file(table):
    dataset = read(DATA, steps=table)
    assert (steps_of(dataset.design.steps), dataset.stress_units) == (STEPS, {"temp": "C"})


@pytest.mark.parametrize(
    "content",
    [
        "step,end,temp\n1,5,40\n2,12,80\n\ntime\n3\n8",
        "time,mode\n3,a\n8,a\n\nStress profile\nduration,temp\n5,40\n7,80",
        "time,,end,temp\n3,,5,40\n8,,12,80\n9,,,",
        xlsx({"Plan": [["Start", "End", "Temp"], [0, 5, 40], [5, 12, 80]], "Results": [["Hours"], [3], [8]]}),
    ],
    ids=["above", "below", "beside", "another sheet"],
)
def test_in_the_same_file(content):
    dataset = read(content, design={"units": 10})
    assert (steps_of(dataset.design.steps), dataset.summary.units) == (STEPS, 10)
    assert dataset.records.time.tolist()[:2] == [3, 8]


def test_jmp_tables_joined_by_a_pattern_id():
    dataset = read(
        "Time,Censor,Pattern ID\n3,0,1\n8,1,1\n2,0,2",
        steps="Stress Duration,Voltage,Pattern ID\n5,40,1\n7,80,1\n4,60,2\n,90,2",
        failed_value="0",
    )
    assert {name: steps_of(steps) for name, steps in dataset.design.profiles.items()} == {
        "1": [(5, {"voltage": 40}), (12, {"voltage": 80})],
        "2": [(4, {"voltage": 60}), (None, {"voltage": 90})],
    }
    assert [row["profile"] for row in dataset.observations()] == ["1", "1", "2"]


def test_durations_add_up_as_decimals():
    assert read("time\n0.8", steps="duration,load\n0.1,1\n0.7,2").design.steps[-1].end == 0.8


def test_bare_times_are_asked_about():
    table = "time,temp\n5,40\n7,80"
    assert question(DATA, steps=table)["option"] == "step_times"
    assert steps_of(read(DATA, steps=table, step_times="durations").design.steps) == STEPS


def test_removals_and_units():
    design = read(DATA, steps="end,remove (%),units\n5,50,9\n12,,").design
    assert (design.units, design.steps[0].remove_fraction) == (9, 0.5)


def test_the_option_replaces_the_steps_of_the_file():
    design = read(DATA, steps="end,temp\n5,40\n4,80", design={"steps": [{"end": 9}]}).design
    assert steps_of(design.steps) == [(9, None)]


def test_faults_are_placed_in_the_step_table():
    table = "start,end,temp\n0,5,40\n6,12,80\n12,11,90"
    assert places(DATA, steps=table) == [(3, "A"), (4, "B")]
    assert "step table" in preview(DATA, steps=table).problem.detail


def test_steps_in_another_unit_are_refused():
    assert "min" in refusal(DATA, steps="end (min),temp\n300,40\n720,80").detail


def test_a_step_table_alone_is_not_taken_for_failures():
    assert question("step,end,temp\n1,5,40\n2,12,80")["code"] == "step_table"


@pytest.mark.parametrize(
    "table",
    [
        "end (h),temp (C),ramp\n5,40,\n12,40,6",
        "end (h),temp (C),Ramp rate (K/min)\n5,40,\n12,40,0.1",
        "duration,Start temp (C),End temp (C)\n5,40,40\n7,40,82",
    ],
)
def test_ramps(table):
    steps = read(DATA, steps=table).design.steps
    assert [(step.end, step.stress, step.ramp) for step in steps] == [
        (5, {"temp": 40}, None),
        (12, {"temp": 40}, {"temp": 6}),
    ]


@pytest.mark.parametrize(
    "table",
    [
        "step,end,end in cycle,temp\n1,240,8,85\n1,240,24,35\n2,250,,99",
        "end,cycle duration,temp\n240,8,85\n,16,35\n250,,99",
        "duration,temp,repeats\n8,85,10\n16,35,10\n10,99,",
        "step,duration,temp,cycles\n1,8,85,10\n1,16,35,\n2,10,99,1",
    ],
)
def test_cycles(table):
    cycle, last = read(DATA, steps=table).design.steps
    assert (cycle.end, steps_of(cycle.cycle)) == (240, [(8, {"temp": 85}), (24, {"temp": 35})])
    assert steps_of([last]) == [(250, {"temp": 99})]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ("duration,temp,ramp time\n9,40,1", "length of a ramp"),
        ("duration,temp,volts,ramp\n9,40,5,1", "which stress"),
        ("duration,temp,type\n5,40,hold\n7,80,ramp", "speaks of a ramp"),
        ("duration,target temp,ramp\n9,40,1", "start and its rate"),
        ("duration,temp,repeats\n8,85,10\n16,35,", "same number of repeats"),
    ],
)
def test_unclear_ramps_and_cycles_are_refused(table, reason):
    assert reason in refusal(DATA, steps=table).detail
