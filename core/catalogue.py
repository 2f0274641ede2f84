"""Families that are given by a formula alone. Their parameters are SciPy's, with its one shape called `shape`."""

from math import inf

from .formula_family import Family

Normal = Family("Normal", cdf="Phi((t - mean)/sd)", bounds={"mean": (-inf, inf)}, support=(-inf, inf))
LogLogistic = Family("LogLogistic", reliability="1/(1 + (t/scale)^shape)")
Lomax = Family("Lomax", reliability="(1 + t/scale)^-shape")
BurrXII = Family("BurrXII", reliability="(1 + (t/scale)^c)^-d")
InverseWeibull = Family("InverseWeibull", cdf="exp(-(scale/t)^shape)")
GeneralizedExponential = Family("GeneralizedExponential", cdf="(1 - exp(-t/scale))^shape")
Gompertz = Family("Gompertz", cumulative_hazard="shape*(exp(t/scale) - 1)")
BirnbaumSaunders = Family("BirnbaumSaunders", cdf="Phi((sqrt(t/scale) - sqrt(scale/t))/shape)")
InverseGaussian = Family(
    "InverseGaussian",
    reliability="Phi((1 - t/scale/shape)*sqrt(scale/t)) - exp(2/shape)*Phi(-(1 + t/scale/shape)*sqrt(scale/t))",
)
Lindley = Family("Lindley", reliability="(1 + rate*t/(1 + rate))*exp(-rate*t)")

CATALOGUE = {name: value for name, value in list(globals().items()) if isinstance(value, Family)}
