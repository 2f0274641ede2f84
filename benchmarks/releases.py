"""Work that is timed in this tree and in the first release: python benchmarks/releases.py NAME

Each runs in a process of its own, once to warm up and then timed, and prints its seconds and its results as JSON.
"""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

import relibayes as rb
from relibayes import priors

RELEASE = "cc7cda0"
LIFE = rb.Weibull(shape=priors.between(0.5, 4), scale=priors.Jeffreys())


def study(replications=300):
    setting = rb.Weibull(shape=2, scale=1), rb.Plan(n=30, failures=20), rb.quantities.Reliability(0.7)
    found = rb.risk(LIFE, *setting, replications=replications, progress=False)
    return [found[name].item() for name in ("mean", "mse", "coverage", "width")]


def fleet(ages=400):
    """The mean and the interval of the failures to come, among units of so many different ages."""
    times = np.append(np.linspace(200, 1800, 20), np.linspace(50, 2000, ages))
    count = rb.fit(LIFE, rb.LifeData(times, np.arange(times.size) < 20)).predict_count(within=500)
    return [count.mean(), *count.interval()]


@cache
def _installed():
    """A folder with the release installed in it, from this repository's history."""
    folder = tempfile.TemporaryDirectory()
    source = f"git+{Path(__file__).resolve().parents[1].as_uri()}@{RELEASE}"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-qq", "--no-deps", "--target", folder.name, source], check=True
    )
    return folder


def timed(name, released):
    environment = os.environ | ({"PYTHONPATH": _installed().name} if released else {})
    return json.loads(subprocess.check_output([sys.executable, __file__, name], env=environment))


if __name__ == "__main__":
    work = {"study": study, "fleet": fleet}[sys.argv[1]]
    work(10)
    gc.collect()  # of what the imports left, which would else fall at random within one side's time
    start = time.perf_counter()
    results = work()
    print(json.dumps([time.perf_counter() - start, results]))
