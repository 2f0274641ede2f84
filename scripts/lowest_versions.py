"""Print pip constraints that pin each dependency to the lowest version allowed: python scripts/lowest_versions.py"""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for requirement in project["dependencies"] + project["optional-dependencies"]["numpyro"]:
        if floor := re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")
