import subprocess
import sys
import zipfile
from pathlib import Path

from tests.calls import fitted
from tests.servers import serving

ROOT = Path(__file__).parents[1]
PACKAGES = ("api", "app", "frontend", "migrations", "models")


def test_the_wheel_serves_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert "lifetest = api.cli:main" in next(site.glob("*.dist-info/entry_points.txt")).read_text()
    script = (
        f"import sys; sys.path.insert(0, {str(site)!r})\n"
        f"assert all(__import__(name).__file__.startswith(sys.path[0]) for name in {PACKAGES})\n"
        "from api.cli import main; main()"
    )
    with serving(tmp_path / "data", [sys.executable, "-c", script]) as server:
        fit = fitted(server.api, "solar_lighting")
        pages = (
            "/",
            "/docs",
            "/help/first-analysis",
            "/help/pictures/screenshot.png",
            "/static/reference.js",
            "/vendor/plotly.min.js",
            "/vendor/swagger/swagger-ui.css",
            f"{fit['url']}/report",
        )
        assert [server.api.get(server.url + page).status_code for page in pages] == [200] * len(pages)
