"""The machinery of each built-in family, one module each."""

from ...core import families as stated
from ...core.distribution import Distribution
from ...core.formula_family import Formulated
from ...core.wrappers import Wrapper
from ..life import Family
from ..wrappers.family import WrapperFamily
from .exponential import Exponential
from .gamma import Gamma
from .lognormal import LogNormal
from .pareto import Pareto
from .scaled import ScaleFamily
from .weibull import Weibull

FAMILIES: dict[type[Distribution], type[ScaleFamily]] = {
    stated.Exponential: Exponential,
    stated.Weibull: Weibull,
    stated.Gamma: Gamma,
    stated.LogNormal: LogNormal,
    stated.Pareto: Pareto,
}


def scale_family_of(life: Distribution) -> ScaleFamily:
    return FAMILIES[type(life)](life)


def family_of(life: Distribution) -> Family:
    if isinstance(life, Wrapper):
        return WrapperFamily(life, family_of)
    if not isinstance(life, Formulated):
        return scale_family_of(life)
    from ..formulas.family import FormulaFamily

    return FormulaFamily(life)
