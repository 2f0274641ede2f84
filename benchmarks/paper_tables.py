"""The exact mean and risk for every row of Al-Obedy's two papers, timed: python benchmarks/paper_tables.py"""

import time

import relibayes as rb
from relibayes.workflow.papers.al_obedy import setting
from relibayes.workflow.papers.audit import printed_table

if __name__ == "__main__":
    rows = [row for name in ("al_obedy_exponential", "al_obedy_pareto") for row in printed_table(name).itertuples()]
    start = time.perf_counter()
    found = [rb.risk(*setting(row), prob=None, method="exact") for row in rows]
    print(f"{len(found)} means and risks, by one call of rb.risk each: {time.perf_counter() - start:.2f} s")
    for paper in ("al-obedy-exponential", "al-obedy-pareto"):
        table = rb.reproduce(paper).table
        print(f"{paper}: {(~table['flagged']).sum()} of {len(table)} rows within 4 standard errors")
