import logging
import re
import subprocess

import pytest

from api import access
from api.access import COOKIE, Throttle
from app.workspace import Workspace
from tests.calls import TWO_STEPS, refused
from tests.servers import COMMAND, environment, serving

TOKEN = "correct-horse-battery-staple"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
PAGE = {"Accept": "text/html"}


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("localhost:8000", True),
        ("127.0.0.1", True),
        ("[::1]:80", True),
        ("lab.example", False),
        ("localhost.lab.example", False),
        ("[", False),
    ],
)
def test_without_a_token_only_loopback_names_are_served(client, host, allowed):
    assert client.get("/datasets", headers={"Host": host}).status_code == (200 if allowed else 403)


def test_other_host_names_can_be_allowed(open_client):
    client = open_client(allowed_hosts="lab.example, b.example:443", token=TOKEN)
    statuses = [
        client.get("/datasets", headers=BEARER | {"Host": host}).status_code
        for host in ("lab.example", "b.example", "c.example")
    ]
    assert statuses == [200, 200, 403]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost"}, 201),
        ({"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}, 201),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://localhost:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_cross_site_writes_are_refused(client, headers, status):
    assert client.post("/datasets", json=TWO_STEPS, headers=headers).status_code == status
    assert client.get("/datasets").json()["total"] == (status == 201)


def test_every_answer_carries_the_security_policy(client):
    for answer in (client.get("/health"), client.get("/nowhere"), client.get("http://localhost/docs")):
        assert "default-src 'self'" in answer.headers["content-security-policy"]
        assert "access-control-allow-origin" not in answer.headers


def test_services_send_the_token_as_a_bearer(open_client):
    client = open_client(token=TOKEN)
    assert client.get("/health").status_code == 200
    assert client.get("/datasets", headers=BEARER).status_code == 200
    for answer in (
        client.get("/datasets"),
        client.get("/datasets", params={"token": TOKEN}),
        client.get("/datasets", headers={"Authorization": "Bearer wrong"}),
        client.get("http://localhost/openapi.json"),
    ):
        refused(answer, 401, "unauthorized")
        assert answer.headers["www-authenticate"] == "Bearer"


def test_people_sign_in_once_for_a_cookie(open_client, monkeypatch):
    client = open_client(token=TOKEN)
    assert (
        client.get("http://localhost/docs", headers=PAGE, follow_redirects=False).headers["location"]
        == "/sign-in?next=/docs"
    )
    shared = client.get("http://localhost/fits/1?at=heat:25&token=x", headers=PAGE)
    assert 'value="/fits/1?at=heat%3A25"' in shared.text
    assert client.post("http://localhost/sign-in", data={"token": "wrong"}).status_code == 401
    answer = client.post(
        "http://localhost/sign-in", data={"token": TOKEN, "next": "//elsewhere.example"}, follow_redirects=False
    )
    assert answer.headers["location"] == "/"
    assert "HttpOnly" in answer.headers["set-cookie"]
    assert TOKEN not in answer.headers["set-cookie"]
    assert client.get("/datasets").status_code == 200
    session = client.cookies[COOKIE]

    def status_with(cookie, token=TOKEN):
        return open_client(token=token).get("/datasets", headers={"Cookie": f"{COOKIE}={cookie}"}).status_code

    assert [status_with(session), status_with(f"9{session}"), status_with(session, "another token")] == [200, 401, 401]
    monkeypatch.setattr(access, "SESSION_SECONDS", -1)
    assert status_with(client.app.state.access.new_session()) == 401


def test_guessing_is_slowed_and_then_refused(open_client, monkeypatch):
    waits = []

    async def note(seconds):
        waits.append(seconds)

    monkeypatch.setattr(access, "sleep", note)
    monkeypatch.setattr(Throttle, "SPACING", 1000)
    monkeypatch.setattr(Throttle, "LONGEST_WAIT", 2500)
    client = open_client(token=TOKEN)
    statuses = [client.get("/datasets", headers={"Authorization": f"Bearer {guess}"}).status_code for guess in range(9)]
    assert statuses == [401] * 8 + [429]
    assert [round(wait, -3) for wait in waits] == [1000, 2000, 3000]
    refused(client.get("/datasets", headers=BEARER), 429, "busy")


def test_an_open_address_needs_a_token(tmp_path):
    arguments = [*COMMAND, "serve", "--host", "0.0.0.0", "--port", "0", "--data-dir", tmp_path]
    ended = subprocess.run(arguments, env=environment(), capture_output=True, text=True, timeout=60)
    assert (ended.returncode, "LIFETEST_TOKEN" in ended.stderr, list(tmp_path.iterdir())) == (1, True, [])


def test_the_log_has_request_ids_and_no_token(tmp_path):
    with serving(tmp_path / "data", token=TOKEN, log_level="debug") as server:
        identity = server.api.get("/datasets", params={"token": TOKEN}, headers=BEARER).headers["x-request-id"]
        server.api.post(f"{server.url}/sign-in", data={"token": TOKEN})
    assert re.search(rf"\[{identity}\] GET /api/v1/datasets 200", server.log.read_text())
    assert TOKEN not in server.log.read_text()


def test_a_fault_shows_its_request_id_and_no_traceback(client, monkeypatch, caplog):
    monkeypatch.setattr(Workspace, "datasets", lambda *_, **__: {}["a secret of the server"])
    with caplog.at_level(logging.ERROR):
        answer = client.get("/datasets")
    problem = refused(answer, 500, "internal_error")
    assert problem["request_id"] == answer.headers["x-request-id"]
    assert "secret" not in answer.text
    assert "a secret of the server" in caplog.text
