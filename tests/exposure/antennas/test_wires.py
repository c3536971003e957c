"""Wire antennas through the NEC solver, against the textbook fields of a dipole."""

import importlib.util
import math

import numpy as np
import pytest

from exposure.antennas import wires
from exposure.antennas.nec_decks import parse_deck
from exposure.antennas.patterns import ReferenceData
from exposure.assessment.calculation import Calculation
from exposure.assessment.emitters import emitter_of
from exposure.model.errors import Refused
from exposure.regulations import loader
from tests.support.antenna_kinds import DIPOLE, DIPOLE_DECK, antenna_of_kind, levels, reference_data_with
from tests.support.builders import home, in_metres, site

FREE, OVER_SOIL = DIPOLE_DECK.format(ground="GN -1\n"), DIPOLE_DECK.format(ground="")
LYING = FREE.replace("0 0 -2.5 0 0 2.5", "0 -2.5 0 0 2.5 0")


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    wires.wires_of.cache_clear()


def test_a_half_wave_dipole_agrees_with_the_far_field_formula_at_ten_wavelengths():
    found = levels([antenna_of_kind(DIPOLE)], (0, 100, 12), reference_data=reference_data_with(FREE))
    assert found.e_v_m == pytest.approx([math.sqrt(30 * 1000 * 1.64) / 100], rel=0.01)
    assert found.h_a_m == pytest.approx(found.e_v_m / 377, rel=0.01)
    assert found.methods == ("wire_currents",)


def test_near_a_dipole_the_fields_are_those_of_a_sinusoidal_current():
    # In the plane of the feed E = 60 I / √(ρ² + (λ/4)²) and H = I / 2πρ, with I = √(P / 73.1 Ω).
    current, found = (
        math.sqrt(1000 / 73.1),
        levels([antenna_of_kind(DIPOLE)], (0, 3, 12), reference_data=reference_data_with(FREE)),
    )
    assert (*found.e_v_m, *found.h_a_m) == pytest.approx(
        (60 * current / math.hypot(3, 2.5), current / (6 * math.pi)), rel=0.03
    )


def test_over_soil_the_direct_and_reflected_waves_add():
    # Two rays, with Fresnel's coefficient for wet soil; a wavelength of 10 m, and 30° from the image.
    x, z, soil = 100, 45.7, complex(10, -60 * 10 * 0.003)
    total = 0j
    for rise, is_image in ((z - 12, False), (z + 12, True)):
        distance, angle = math.hypot(x, rise), math.atan2(rise, x)
        root = np.sqrt(soil - math.cos(angle) ** 2)
        reflection = (soil * math.sin(angle) - root) / (soil * math.sin(angle) + root) if is_image else 1
        pattern = math.cos(math.pi / 2 * math.sin(angle)) / math.cos(angle)
        direction = np.array([-math.sin(angle), math.cos(angle)])
        total += reflection * pattern * direction * np.exp(-2j * math.pi * distance / 10) / distance
    found = levels([antenna_of_kind(DIPOLE)], (0, x, z), reference_data=reference_data_with(OVER_SOIL))
    assert found.e_v_m == pytest.approx([math.sqrt(30 * 1000 * 1.64) * np.linalg.norm(total)], rel=0.02)


def test_a_deck_with_no_ground_is_lifted_to_the_antennas_height():
    deck = reference_data_with(OVER_SOIL).find_deck("dipole")
    expected = [[0, 0, 12 + 5 * (n - 10) / 21] for n in range(21)]
    assert wires.wires_of(deck, 30, 12, (10, 0.003)).segments == pytest.approx(np.array(expected), abs=1e-3)


def test_the_decks_x_axis_lies_along_the_azimuth():
    east, north = levels(
        [antenna_of_kind(DIPOLE, azimuth_deg=90)], (100, 0, 12), (0, 100, 12), reference_data=reference_data_with(LYING)
    ).e_v_m
    assert (east, north < 0.1) == (pytest.approx(2.218, rel=0.01), True)
    assert (
        "azimuth_deg is needed"
        in emitter_of(site("S1", antenna_of_kind(DIPOLE)), loader.load(), reference_data_with(LYING)).problems[0]
    )


def test_zones_and_buildings_come_from_one_solution(monkeypatch):
    monkeypatch.setattr(wires, "_FARTHEST_M", 1000)
    monkeypatch.setattr(wires, "_HIGHEST_M", 20)
    reference_data, building = reference_data_with(LYING), home(box=(30, -5, 40, 5), height_m=20)
    calculation = Calculation(
        [site("S1", antenna_of_kind(DIPOLE, azimuth_deg=90))], [building], loader.load(), reference_data
    )
    [(_, verdict)] = calculation.verdicts([building])
    assert verdict.exposure.quotient == pytest.approx(30 * 1000 * 1.64 / (30**2 + 2.5**2) / 10**2, rel=0.02)

    wires.wires_of.cache_clear()
    monkeypatch.setattr(wires, "_run_solver", lambda *_: pytest.fail("solved again"))
    calculation = Calculation(
        [site("S1", antenna_of_kind(DIPOLE, azimuth_deg=90, power_w=4000.0))], [], loader.load(), reference_data
    )
    [found] = calculation.zone_results(calculation.index.emitters)
    [outline] = [in_metres(zone.shape) for zone in found.zones if zone.kind == "outline"]
    edge = math.sqrt(30 * 4000 * 1.64) / 10
    assert edge * 0.99 <= outline.bounds[2] <= edge + 2


def test_without_the_solver_the_site_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    reference_data = ReferenceData(decks=[parse_deck("dipole.nec", FREE)])
    assert "`wire` extra" in emitter_of(site("S1", antenna_of_kind(DIPOLE)), loader.load(), reference_data).problems[0]


def test_a_deck_that_the_solver_refuses_makes_the_site_incomputable():
    reference_data = reference_data_with(FREE.replace("EX 0 1 11", "EX 0 7 11"))
    assert (
        "the NEC solver refused the deck"
        in emitter_of(site("S1", antenna_of_kind(DIPOLE)), loader.load(), reference_data).problems[0]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CE", "SP 0 0 1 1 1", "line 2: the card SP"),
        ("0.001", "thin", "line 3: GW must"),
        ("EX", "CM", "no EX card"),
        ("1 21", "1 5000", "5000 segments"),
    ],
)
def test_a_faulty_deck_is_refused_with_the_cause(old, new, message):
    with pytest.raises(Refused, match=message):
        parse_deck("bad.nec", FREE.replace(old, new))
