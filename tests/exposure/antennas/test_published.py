"""Results that others have published, each within the tolerance recorded with it."""

import json
import math

import numpy as np
import pytest

from exposure.antennas import reference_model
from exposure.antennas.beams import LIGHT_M_MHZ
from exposure.antennas.patterns import ReferenceData
from exposure.antennas.sources import sources_of
from exposure.assessment.points import Levels
from exposure.model.geodesy import Frame
from exposure.model.records import Antenna
from exposure.regulations import loader
from tests.support.prerequisites import ROOT, shared

FOOT_M = 0.3048


class Bench:
    """One antenna aimed north, in float64, with no cap on pattern loss."""

    def __init__(self, rules, reflection_factor=1, **columns):
        uncapped = dict.fromkeys(("max_attenuation_db", "front_to_back_db", "sidelobe_db"), "inf")
        self.rules = loader.load(rules, uncapped | {"reflection_factor": str(reflection_factor)})
        self.antenna = Antenna(latitude=0, longitude=0, height_m=2, azimuth_deg=0, **columns)
        [self.source], _ = sources_of(self.antenna, self.rules, ReferenceData())

    def flux(self, distance_m, below_deg=0):
        below = math.radians(below_deg)
        point = np.array([[0, distance_m * math.cos(below), 2 - distance_m * math.sin(below)]])
        return self.source.flux_uw_cm2 * reference_model.rays(self.source.beam, Frame(0, 0), point, math.inf).factor[0]

    def by_inverse_square(self, distance_m):
        """Some cases lie within the 1 m that the product keeps every point from an antenna."""
        return self.flux(1000) * (1000 / distance_m) ** 2

    def distance_to(self, flux_uw_cm2):
        return math.sqrt(self.by_inverse_square(1) / flux_uw_cm2)


def ground_wave(power_w, gain, wavelength_m, distance_m, eps_r, sigma_s_m):
    soil = {"soil_permittivity": eps_r, "soil_conductivity_s_m": sigma_s_m}
    bench = Bench(
        "su-1968", frequency_mhz=LIGHT_M_MHZ / wavelength_m, power_w=power_w, gain_dbi=10 * math.log10(gain), **soil
    )
    field = math.sqrt(bench.flux(distance_m) * 3.77)
    return {
        "x": bench.source.beam.propagation.x_per_m * distance_m,
        "e_v_m": field,
        "F": field * distance_m / (7.75 * math.sqrt(power_w * gain)),
    }


def gaussian(theta_over_half_beamwidth):
    bench = Bench("by-2008", frequency_mhz=1000, eirp_w=1, v_beamwidth_deg=10)
    return {"F2": [bench.flux(100, 5 * ratio) / bench.flux(100) for ratio in theta_over_half_beamwidth]}


def approval(carriers, power_per_carrier_w, gain_dbi, freq_mhz, azimuths_deg, limit_uw_cm2, assumed_K, **rest):
    dish = {"service": "dish", "diameter_m": rest["dish_m"]} if "dish_m" in rest else {}
    power = {"carriers": carriers, "power_w": power_per_carrier_w, "loss_db": rest["assumed_loss_db"]}
    bench = Bench("ru-2003", assumed_K, frequency_mhz=freq_mhz, gain_dbi=gain_dbi, **power, **dish)
    return {"zoz_length_m": [bench.distance_to(limit_uw_cm2)] * len(azimuths_deg)}


def dish(wavelength_m, **columns):
    bench = Bench("fcc", service="dish", frequency_mhz=LIGHT_M_MHZ / wavelength_m, **columns)
    far_m, diameter_m = bench.source.beam.propagation.far_region_m, columns["diameter_m"]
    flat, falling_m = bench.flux(0.51 * diameter_m), 0.99 * far_m
    return {
        "s_surface_w_m2": bench.flux(0) / 100,
        "s_nf_w_m2": flat / 100,
        "r_nf_m": bench.flux(falling_m) * falling_m / flat,
        "r_ff_m": far_m,
        "s_ff_w_m2": bench.flux(far_m * (1 + 1e-9)) / 100,
    }


def amateur(freq_mhz, ground, distance_m=1, **columns):
    bench = Bench("fcc", 1.6 if ground else 1, service="radio", frequency_mhz=freq_mhz, **columns)
    [workers] = [limit for limit in bench.rules.worker_limits if limit.covers(freq_mhz)]
    return {
        "s_mw_cm2": bench.by_inverse_square(distance_m) / 1000,
        "d_controlled_ft": bench.distance_to(workers.flux_uw_cm2(freq_mhz)) / FOOT_M,
        "d_public_ft": bench.distance_to(bench.rules.limit(freq_mhz).flux_uw_cm2(freq_mhz)) / FOOT_M,
    }


def equivalence(flux_uw_cm2):
    return {"e_v_m": float(Levels(None, np.array(flux_uw_cm2), None, None, None, ()).e_v_m)}


METHODS = {
    "su1968": ground_wave,
    "by2008": gaussian,
    "ru-sez": approval,
    "us-oet65": dish,
    "us-": amateur,
    "ua-": equivalence,
}


def compared():
    """Each published figure's case and name, the figure, ours, and the tolerance."""
    for line in shared("cases/published.jsonl").read_text().splitlines():
        case = json.loads(line)
        ours = next(method for start, method in METHODS.items() if case["id"].startswith(start))(**case["inputs"])
        for name, published in case["published"].items():
            yield case["id"], name, published, ours[name], case["tolerance"].get(name, case["tolerance"])


def test_every_published_case_is_matched():
    figures = list(compared())
    assert len({case for case, *_ in figures}) == 20
    assert [figure for figure in figures if figure[3] != pytest.approx(figure[2], **figure[4])] == []


def table_row(case, name, published, ours, _tolerance):
    shown = (", ".join(f"{value:.4g}" for value in np.atleast_1d(values)) for values in (published, ours))
    return f"| {case} | `{name}` | {' | '.join(shown)} |"


def test_the_manual_shows_todays_figures():
    manual = (ROOT / "docs/methods.md").read_text()
    assert [line for figure in compared() if (line := table_row(*figure)) not in manual] == []
