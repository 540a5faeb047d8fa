import math

import pytest

import formulab as fl

F = fl.GF(7)


def measured(a, b, c):
    left, right = F.zeros(a, b), F.zeros(b, c)
    with fl.Meter() as meter:
        left @ right
    return meter


def test_models():
    meter = measured(256, 16, 512)
    assert dict(meter.operations) == {("product", (256, 16, 512)): 1}
    assert meter.cost("classical") == 256 * 16 * 512
    assert meter.cost("omega2") == 256 * 512
    assert meter.cost("strassen") == pytest.approx(16 * 32 * 7**4)
    assert meter.cost("rectangular") == pytest.approx(2 * 256**2.044183)
    assert meter.cost(lambda a, b, c: a * 10**6 + b * 1000 + c) == 16_256_512
    with pytest.raises(fl.UsageError, match="strassen"):
        meter.cost("fast")


def test_rectangular_bounds_interpolate():
    assert measured(64, 64, 64).cost("rectangular") == pytest.approx(64**2.372927)
    assert measured(2, 64, 64).cost("rectangular") == pytest.approx(64**2)
    assert measured(1, 1, 9).cost("rectangular") == 9
    exponent = math.log(measured(32, 256, 256).cost("rectangular"), 256)  # k = 0.625
    assert exponent == pytest.approx((2.093981 + 2.123097) / 2)


def test_meters_nest_and_stop():
    M = F.identity(3)
    with fl.Meter() as outer:
        M + M
        with fl.Meter() as inner:
            M.inv()
    M @ M
    assert (outer.cost(), inner.cost()) == (36, 27)
