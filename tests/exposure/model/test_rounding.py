"""A figure that is rounded for people stays on its own side of the limit."""

import math

import pytest

from exposure.model.rounding import figure, significant_figure, worst_case_figure


@pytest.mark.parametrize(
    ("value", "places", "text"),
    [
        (1.0003, 2, "1.001"),
        (1.0003, 0, "1.001"),
        (1.0003, 4, "1.0003"),
        (math.nextafter(1, 2), 4, "1.0001"),
        (1.004, 2, "1.004"),
        (1.006, 2, "1.01"),
        (1, 2, "1.00"),
        (0.9997, 3, "0.999"),
        (0.996, 2, "0.996"),
        (0.346, 2, "0.35"),
        (-1e-12, 2, "0.00"),
        (1e30, 0, "1" + "0" * 30),
        (math.inf, 2, "Infinity"),
    ],
)
def test_a_quotient_is_never_rounded_to_the_limit(value, places, text):
    assert figure(value, places) == text


@pytest.mark.parametrize(
    ("value", "limit", "text"),
    [
        (10.003, 10, "10.01"),
        (9.997, 10, "9.99"),
        (10, 10, "10"),
        (41.24, 41.25, "41.2"),
        (41.249, 41.25, "41.2"),
        (1000.3, 1000, "1001"),
        (614.44, 614.4, "614.5"),
        (12_345, 10, "12300"),
        (0.000012345, 1, "0.0000123"),
        (0, 1, "0"),
    ],
)
def test_a_level_is_never_rounded_to_or_across_its_limit(value, limit, text):
    assert significant_figure(value, 3, limit) == text


def test_a_worst_case_that_is_only_a_bound_says_so_and_is_rounded_up():
    texts = [worst_case_figure(value) for value in (0.341, 0.799, 0.8, 0.9997, 1.0003)]
    assert texts == ["≤\xa00.35", "≤\xa00.80", "0.80", "0.999", "1.001"]
