"""The command line's arguments."""

import argparse
from typing import NoReturn

from ...core import families
from ...core.stress_strength import ROLES
from ..engines import SAMPLERS
from ..fit import METHODS
from ..papers import PAPERS

FAMILIES = {name.lower(): getattr(families, name) for name in families.__all__}
PARAMETERS = ("shape", "sigma", "scale", "rate", "power_scale", "median", "b10")
READING = {
    "suspensions": "a second file, with the ages of the units still running",
    "time": "the column of times, by name or by position from 1",
    "status": "the column that tells failures from survivors, or 'none'",
    "failed": "the status value that marks a failure; repeat it for several",
    "count": "the column of counts, or 'none'",
    "lower": "the column of the intervals' lower ends",
    "upper": "the column of the intervals' upper ends",
    "entry": "the column of entry ages",
    "decimal": "the decimal mark, '.' or ','",
    "delimiter": "the character between columns",
    "encoding": "the text encoding",
    "sheet": "the sheet of a workbook",
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"relibayes: error: {message} (see {self.prog} --help)\n")


def _model_options(parser: argparse.ArgumentParser, role: str) -> None:
    """A stress-strength side has every option of a life model, with its role in front; only the first lists them."""
    lead = f"--{role}-" if role else "--"

    def add(name: str, text: str, **more: object) -> None:
        parser.add_argument(lead + name.replace("_", "-"), help=argparse.SUPPRESS if role else text, **more)  # type: ignore[arg-type]

    add("family", "the life distribution (default: weibull)", choices=FAMILIES, type=str.lower)
    for name in PARAMETERS:
        add(
            name,
            "a number if known, or a prior, as 'LogNormal(median=2, sigma=0.5)'" if name == "shape" else "likewise",
            metavar="PRIOR",
        )
    for name, text in READING.items():
        add(name, text, action="append" if name == "failed" else "store")


def _analysis(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="a CSV, TSV or xlsx file of life data")
    for role in ROLES:
        parser.add_argument(
            f"--{role}", metavar="FILE", help=f"in place of FILE; its own options are --{role}-family and so on"
        )
    for role in ("", *ROLES):
        _model_options(parser, role)
    parser.add_argument("--at", type=float, nargs="+", action="extend", metavar="TIME", help="the times for R(t)")
    parser.add_argument(
        "--b-life", type=float, nargs="+", action="extend", metavar="P", help="the fractions failed (default: 0.1)"
    )
    parser.add_argument(
        "--failure-probability", action="store_true", help="add F = 1 - R beside each R, exact however small it is"
    )
    parser.add_argument("--prob", type=float, default=0.95, help="the intervals' probability (default: 0.95)")
    parser.add_argument("--draws", type=int, help="MCMC draws in each of four chains")
    parser.add_argument("--seed", type=int, default=0, help="the seed for MCMC and for saved draws (default: 0)")
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument("--plot", metavar="FILE", help="save a figure, as png, pdf or svg")
    parser.add_argument("--save", metavar="FILE.nc", help="save the posterior as netCDF, for rb.load or ArviZ")


def parser() -> Parser:
    top = Parser(prog="relibayes", description="Bayesian reliability analysis: exact, sampled, and compared.")
    commands = top.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="compare the exact and the PyMC posterior on a bundled data set")
    demo.add_argument("--plot", metavar="FILE", default="relibayes-demo.png", help="where to save the figure")
    fit = commands.add_parser("fit", help="the posterior for a file", allow_abbrev=False)
    _analysis(fit)
    fit.add_argument("--method", choices=METHODS, default="auto")
    compare = commands.add_parser(
        "compare", help="exact against MCMC; exits 3 on disagree and 4 on inconclusive", allow_abbrev=False
    )
    _analysis(compare)
    compare.add_argument("--sampler", choices=SAMPLERS, action="append", help="repeat it for several (default: nutpie)")
    paper = commands.add_parser("reproduce", help="recompute a paper's simulation study")
    paper.add_argument("paper", choices=PAPERS)
    paper.add_argument("--csv", metavar="FILE", help="save every row")
    return top
