"""Both sides of every band edge, against the limits as the regulations print them."""

import math

import pytest

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.points import Point
from exposure.assessment.workplaces import Workplace, stays
from exposure.model.errors import Incomputable
from exposure.regulations import loader
from tests.support.antenna_kinds import FM, SHORTWAVE, antenna_of_kind
from tests.support.builders import antenna, at


def volts(field):
    return field**2 / 3.77


def tv(f):
    return volts(21 * f**-0.37)


# Each edge in MHz, with the limit in µW/cm² at it and just above it. 0 is no limit.
LOW = [(0.03, 0, volts(25)), (0.3, volts(25), volts(15))]
RUSSIA = [*LOW, (3, volts(15), volts(10)), (30, volts(10), volts(3)), (300, volts(3), 10), (3e5, 10, 0)]
ICNIRP = [(400, 200, 200), (2000, 1000, 1000), (3e5, 1000, 0)]


def ukraine(vhf, uhf):
    return [
        *LOW,
        (3, volts(15), volts(5.99864)),
        (30, volts(2.99864), volts(vhf)),
        (300, volts(vhf), uhf),
        (3e5, uhf, 0),
    ]


EDGES = {
    ("by-2008", "radio"): RUSSIA,
    ("by-2008", "broadcast"): RUSSIA,
    ("ru-2003", "radio"): RUSSIA,
    ("ru-2003", "broadcast"): [
        (48.5, volts(3), tv(48.5)),
        (108, tv(108), volts(3)),
        (174, volts(3), tv(174)),
        (230, tv(230), volts(3)),
    ],
    ("ru-2003", "rotating"): [(300, volts(3), 25), (3e5, 25, 0)],
    ("ua-2013", "radio"): ukraine(3, 2.5),
    ("ua-2017", "radio"): ukraine(3, 10),
    ("ua-2021", "radio"): ukraine(19.42, 100),
    ("ua-2013", "tv_digital"): [(48, volts(3), tv(48)), (1000, tv(1000), 2.5)],
    ("ua-2017", "tv_analogue"): [(48, volts(3), tv(48)), (1000, tv(1000), 10)],
    ("ua-2021", "broadcast"): [(48, volts(19.42), tv(48)), (1000, tv(1000), 100)],
    ("su-1968", "radio"): [(3, 0, volts(0.2)), (30, volts(0.2), 0)],
    ("icnirp-1998", "radio"): [(0.15, 0, volts(87)), (1, volts(87), volts(87)), (10, volts(27.5118), 200), *ICNIRP],
    ("icnirp-2020", "radio"): [
        (0.1, 0, volts(83)),
        (10, volts(59.8579), volts(59.8579)),
        (30, volts(27.7419), 200),
        *ICNIRP,
    ],
    ("fcc", "radio"): [
        (0.3, 0, 1e5),
        (1.34, 1e5, 100_245),
        (30, 200, 200),
        (300, 200, 200),
        (1500, 1e3, 1e3),
        (1e5, 1e3, 0),
    ],
}


@pytest.mark.parametrize(("name", "service"), EDGES)
def test_a_band_includes_its_upper_edge_and_not_its_lower(name, service):
    rules = loader.load(name)

    def limit(frequency_mhz):
        try:
            return rules.limit(frequency_mhz, service, service == "rotating").flux_uw_cm2(frequency_mhz)
        except Incomputable:
            return 0

    for edge, at_it, above_it in EDGES[name, service]:
        assert (limit(edge), limit(math.nextafter(edge, math.inf))) == pytest.approx((at_it, above_it), rel=1e-5), edge


@pytest.mark.parametrize("name", loader.built_in_names())
def test_every_edge_of_every_built_in_set_is_tested(name):
    rules = loader.load(name)
    edges = {edge for limit in (*rules.limits, *rules.exceptions) for edge in (limit.above_mhz, limit.up_to_mhz)}
    assert edges <= {edge for (of, _), rows in EDGES.items() if of == name for edge, *_ in rows}


def stay(antennas, north, up, rules="ru-2003", hours=8):
    [found] = stays(
        [Workplace(Point("", **at(0, north), height_m=up), hours)], antennas, loader.load(rules), ReferenceData()
    )
    return found


def test_the_permitted_stay_is_the_energy_exposure_over_the_level():
    found = stay([antenna()], 10, 30, hours=2)
    assert (found.permitted_hours, found.shift_quotient) == pytest.approx((200 / 313.81, 2 * 313.81 / 200), rel=1e-4)


def test_bands_share_the_shift():
    fm = 30 * 1640 * 1.25**2 / 10**2 / 800
    assert stay([antenna(), antenna_of_kind(FM, height_m=30)], 10, 30).permitted_hours == pytest.approx(
        1 / (313.81 / 200 + fm), rel=1e-3
    )


def test_over_the_ceiling_no_stay_is_permitted():
    found = stay([antenna()], 5, 30)
    assert (found.ceiling_quotient, found.permitted_hours) == (pytest.approx(1.2552, rel=1e-3), 0)


def test_the_united_states_has_a_ceiling_alone():
    found = stay([antenna()], 10, 30, "fcc")
    assert (found.ceiling_quotient, found.permitted_hours) == (
        pytest.approx(313.81 * (1.6 / 1.25) ** 2 / 5000, rel=1e-3),
        None,
    )


@pytest.mark.parametrize(
    ("edge", "energy", "ceiling"),
    [(3, (20_000, 7000), (500, 296)), (30, (7000, 800), (296, 80)), (300, (800, 754), (80, 61.4))],
)
def test_workers_bands_include_their_upper_edge(edge, energy, ceiling):
    for side, frequency_mhz in enumerate((edge, edge + 1e-9)):
        found = stay([antenna_of_kind(FM, frequency_mhz=frequency_mhz)], 100, 60, "ua-2013")
        field2 = 30 * 1640 * 1.25**2 / 100**2
        expected = energy[side] / field2, field2 / ceiling[side] ** 2
        assert (found.permitted_hours, found.ceiling_quotient) == pytest.approx(expected, rel=1e-3)


def test_a_rule_set_with_no_limit_for_workers_says_so():
    with pytest.raises(Incomputable, match="su-1968 has no limit for workers"):
        stay([antenna_of_kind(SHORTWAVE)], 100, 2, "su-1968")
