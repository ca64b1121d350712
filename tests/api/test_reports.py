"""Reports that someone composes."""

import html
import json
import re

import pytest

from tests.calls import ARRHENIUS, B10, STUDY, created, fitted, read, refused

QUICK = {"methods": ["likelihood_ratio"], "sides": "lower", "levels": [0.9]}


def page_of(client, result):
    answer = client.get(f"{result['url'].removeprefix('/api/v1')}/report")
    assert answer.status_code == 200, answer.text
    return answer.text.partition("<script>")[0]


def plots_in(page):
    return [json.loads(html.unescape(text)) for text in re.findall(r"data-figure='([^']*)'", page)]


def test_a_report_holds_what_was_picked_and_what_it_rests_on(client):
    first = created(client, "/examples/capacitors")
    exclusion = {"exclude": [{"row": 1, "reason": "The fixture came loose."}]}
    dataset = created(client, f"/datasets/{first['id']}/versions", exclusion)
    fit = created(client, "/fits", {"dataset_id": dataset["id"], "model": ARRHENIUS | {"fixed": {"shape": 2}}})
    path = f"/fits/{fit['id']}"
    picked = created(client, f"{path}/intervals", {"quantities": [B10], "requirement": {"at_least": 100}, "seed": 7})
    what_if = created(client, f"{path}/intervals", QUICK | {"quantities": [B10 | {"probability": 0.37}]})
    body = {"title": "<i>K2</i>", "author": "<b>QA</b>", "notes": "<img src=x>", "results": [picked["id"]]}
    report = created(client, f"{path}/reports", body | {"with_observations": False})

    page, (answer,) = page_of(client, report), picked["answers"]
    assert not re.search("<i>|<b>QA|<img", page) and "&lt;img src=x&gt;" in page
    assert answer["sentence"] in html.unescape(page) and answer["requirement"]["sentence"] in html.unescape(page)
    assert "B37" not in page and "Observations" not in page and "The fixture came loose." in page
    basis = dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page))
    assert "version 2" in basis["Data"] and basis["Excluded units"].startswith("1,")
    assert (basis["Taken as known"], basis["Method of the limits"], basis["Seed"]) == ("Shape β = 2", "Calibrated", "7")

    assert client.delete(f"/intervals/{picked['id']}").status_code == 204
    assert page_of(client, report) == page
    assert what_if["answers"][0]["sentence"] in html.unescape(page_of(client, fit))


def test_a_reports_plots_are_those_of_its_first_answer(client):
    fit = fitted(client, "capacitors", ARRHENIUS)
    path = f"/fits/{fit['id']}"
    limits = created(client, f"{path}/intervals", QUICK | {"quantities": [B10]})
    view = {"quantity": json.dumps(B10), "level": 0.9, "sides": "lower", "method": "likelihood_ratio"}
    drawn = read(client, f"{path}/charts/life_stress", **view)
    report = created(client, f"{path}/reports", {"title": "T", "results": [limits["id"]], "charts": ["life_stress"]})
    assert plots_in(page_of(client, report)) == [drawn]
    assert drawn in plots_in(page_of(client, fit))


def test_what_belongs_elsewhere_cannot_be_picked(client):
    fit, other = (fitted(client, "capacitors", ARRHENIUS) for _ in range(2))
    foreign = created(client, f"/fits/{other['id']}/intervals", {})
    for body in ({"results": [foreign["id"]]}, {"results": [fit["id"]]}, {"charts": ["pie"]}):
        refused(client.post(f"/fits/{fit['id']}/reports", json={"title": "T"} | body), 422, "invalid_input")
    refused(client.post(f"/fits/{fit['id']}/reports", json={"title": "T", "results": ["none"]}), 404, "not_found")
    assert read(client, "/reports")["total"] == 0


def test_factors_cycles_and_masked_causes_are_printed_as_they_were_given(client):
    cycle = [{"end": 8, "stress": {"volts": 5}}, {"end": 24, "stress": {"volts": 3}}]
    causes = [{"cause": "wear"}, {"cause": "surge"}, {"possible_causes": ["surge", "wear"]}] * 2
    rows = [{"time": 10.5 * (n + 1), "factors": {"lot": "AB"[n % 2]}} | cause for n, cause in enumerate(causes)]
    data = {"kind": "failure_times", "design": {"steps": [{"end": 99, "cycle": cycle}]}, "observations": rows}
    fit = fitted(client, data, {"distribution": "exponential"})
    page = page_of(client, created(client, f"/fits/{fit['id']}/reports", {"title": "T"}))
    assert all(
        text in page for text in (">lot<", ">B<", "surge; wear", "end 8, stress volts 5; end 24, stress volts 3")
    )


@pytest.mark.parametrize(
    ("estimator", "offered", "absent"), [("mle", "exact", "credible"), ("bayes", "credible", "wald")]
)
def test_a_study_is_told_the_methods_that_apply(client, estimator, offered, absent):
    methods = client.post("/studies/options", json=STUDY | {"estimator": estimator}).json()["methods"]
    assert offered in methods and absent not in methods
    assert read(client, "/studies")["total"] == 0
