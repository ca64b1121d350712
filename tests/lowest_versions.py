"""Prints pip constraints that hold each dependency to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    for requirement in (*project["dependencies"], *extras["cluster"], *extras["postgres"]):
        name, floor = re.fullmatch(r"([\w.-]+)(?:\[.*])?>=([\d.]+)", requirement).groups()
        print(f"{name}=={floor}")
