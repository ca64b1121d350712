"""Points of HTTP itself."""

import importlib
import mimetypes

import pytest

from api import templates
from tests.calls import read, refused

FORM = (
    b'--cut\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\ntime\n2\n3\n5\r\n'
    b'--cut\r\nContent-Disposition: form-data; name="options"\r\n\r\n'
    b'{"design": {"units": 9, "steps": [{"end": 6}]}}\r\n'
    b"--cut--\r\n"
)


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/fits", "GET, POST"),
        ("/fits/a", "GET, DELETE"),
        ("/jobs/a/cancel", "POST"),
        ("http://localhost/static/style.css", "GET, HEAD"),
    ],
)
def test_a_405_allows_every_method_of_the_address(client, path, allowed):
    answer = client.put(path)
    refused(answer, 405, "method_not_allowed")
    assert answer.headers["allow"] == allowed


def test_a_form_that_is_cut_off_anywhere_is_refused(client):
    def send(body):
        headers = {"content-type": "multipart/form-data; boundary=cut"}
        return client.post("/datasets/import", content=body, headers=headers)

    for length in range(0, len(FORM) - 2, 3):
        refused(send(FORM[:length]), 422, "invalid_input")
    assert read(client, "/datasets")["total"] == 0
    assert send(FORM).json()["summary"]["units"] == 9


def test_the_stylesheets_type_does_not_come_from_the_system(client):
    mimetypes.add_type("application/x-css", ".css")
    importlib.reload(templates)
    assert client.get("http://localhost/static/style.css").headers["content-type"].startswith("text/css")
