"""Requests that many tests make. Each works with the in-process client and with a real server's."""

from tests.servers import eventually

TWO_STEPS = {
    "name": "Two steps",
    "kind": "failure_times",
    "design": {"units": 20, "steps": [{"end": 5}, {"end": 6}]},
    "observations": [{"time": time} for time in (2.01, 3.6, 4.12, 4.34, 5.04, 5.94)],
}
PER_STEP = {"distribution": "exponential", "scale": "per_step"}
ARRHENIUS = {"distribution": "weibull", "scale": [{"stress": "temperature", "law": "arrhenius", "unit": "C"}]}
B10 = {"type": "quantile", "probability": 0.1, "at": {"temperature": 40}}
STUDY = {
    "truth": {"model": PER_STEP, "parameters": {"scale[1]": 12, "scale[2]": 4.5}},
    "kind": "failure_times",
    "design": {"units": 20, "steps": [{"end": 4}, {"end": 8}]},
    "methods": ["exact", "wald"],
    "simulations": 100,
    "seed": 1,
}
ENDLESS_STUDY = STUDY | {"simulations": 2_000_000}


def created(client, path, body=None, **options):
    answer = client.post(path, json=body, params={"wait": 100}, **options)
    assert answer.status_code == 201, answer.text
    return answer.json()


def started(client, path, body):
    answer = client.post(path, json=body, params={"wait": 0})
    assert answer.status_code == 202, answer.text
    return answer.json()


def read(client, path, **params):
    answer = client.get(path, params=params)
    assert answer.status_code == 200, answer.text
    return answer.json()


def refused(answer, status, code):
    assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json"), answer.text
    problem = answer.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    return problem


def fitted(client, example, model=None, **request):
    """A fit to an example, named, or to a data set given as a request."""
    dataset = (
        created(client, f"/examples/{example}") if isinstance(example, str) else created(client, "/datasets", example)
    )
    return created(client, "/fits", {"dataset_id": dataset["id"], "model": model, **request})


def under_way(client, job, fraction=0.0):
    """The job, once more than `fraction` of it is done."""
    return eventually(lambda: (now := read(client, f"/jobs/{job['id']}"))["progress"]["fraction"] > fraction and now)


def ended(client, job):
    eventually(lambda: read(client, f"/jobs/{job['id']}")["status"] not in ("queued", "running"), 180)
    return read(client, job["url"].removeprefix("/api/v1"))


def figures(study):
    return study["usable"], study["estimates"], study["intervals"]
