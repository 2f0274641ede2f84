"""Run the code in the README, the docs and the notebooks: python scripts/run_documents.py [--write] [FILE...]

A page's Python blocks run in order in one process, in an empty folder, where a warning is an error. Its shell blocks
run there too, but for those marked `sh setup`, which .ci/run runs. `--write` stores the notebooks' new outputs.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
PROGRESS = r"(\r(relibayes: [^\r\n]* s| *))+"  # a line that long work shows, and then wipes


def run_page(path: Path, folder: str) -> None:
    blocks = re.findall(r"^```(.*)\n((?:.*\n)*?)```", path.read_text(encoding="utf-8"), re.MULTILINE)
    if unknown := {language for language, _ in blocks} - {"python", "sh", "sh setup", "text"}:
        raise SystemExit(f"{path.name} has blocks of the kinds {unknown}, which would not be run")
    environment = os.environ | {
        "MPLBACKEND": "agg",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    for language, command in [("python", [sys.executable, "-W", "error", "-c"]), ("sh", ["bash", "-euc"])]:
        if code := "".join(text for kind, text in blocks if kind == language):
            subprocess.run([*command, code], cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)


def run_notebook(path: Path, folder: str, write: bool) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=900, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [one for one in cell.outputs if not re.fullmatch(PROGRESS, one.get("text", "?"))]
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise SystemExit(f"{path.name} shows a warning:\n{output.text}")
    if write:
        nbformat.write(notebook, path)


if __name__ == "__main__":
    named = [Path(name).resolve() for name in sys.argv[1:] if name != "--write"]
    for path in named or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("notebooks/*.ipynb"))]:
        with tempfile.TemporaryDirectory() as folder:
            if path.suffix == ".md":
                run_page(path, folder)
            else:
                run_notebook(path, folder, "--write" in sys.argv)
        print(f"ran {path.relative_to(ROOT)}", flush=True)
