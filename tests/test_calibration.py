import pytest
from calibration import FAMILIES, departures, forgetting_survivors, ranks


@pytest.mark.parametrize("family", FAMILIES)
def test_ranks_are_uniform(family):
    assert max(departures(ranks(family, 60)).values()) < 1


def test_a_broken_model_is_caught():
    with forgetting_survivors():
        assert max(departures(ranks("Weibull", 60)).values()) > 1
