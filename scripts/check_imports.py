"""Check that an editor can follow every import in the checkout: python scripts/check_imports.py"""

import ast
import sys
from pathlib import Path

import jedi
import parso.cache

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("api", "core", "analytic", "models", "workflow", "tests", "benchmarks", "scripts")
PEERS = {"surpyval", "reliability", "autograd"}  # installed only for the benchmarks


def unresolved(path: Path, project: jedi.Project) -> list[str]:
    source = path.read_text(encoding="utf-8")
    script, found = jedi.Script(source, path=path, project=project), []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                if (getattr(node, "module", None) or alias.name) in PEERS:
                    continue
                if not script.goto(alias.lineno, alias.col_offset + len(alias.name), follow_imports=True):
                    found.append(f"{path.relative_to(ROOT)}:{alias.lineno}: {alias.name}")
    return found


if __name__ == "__main__":
    parso.cache._CACHED_SIZE_TRIGGER = sys.maxsize  # or it drops an old file's tree while Jedi is still reading that
    project = jedi.Project(ROOT, environment_path=sys.prefix, added_sys_path=[str(ROOT / "benchmarks")])
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    missing = [line for path in paths for line in unresolved(path, project)]
    print(*missing, f"{len(missing)} unresolved imports in {len(paths)} files", sep="\n")
    sys.exit(bool(missing))
