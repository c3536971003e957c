"""Small programs written against a release, each run as its author would run it."""

import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def python(tmp_path):
    """Runs a program, and gives its output and its deprecation warnings."""

    def run(program):
        (path := tmp_path / "old.py").write_text(textwrap.dedent(program))
        done = subprocess.run([sys.executable, path], capture_output=True, text=True, cwd=tmp_path, timeout=300)
        assert done.returncode == 0, done.stderr
        lines = [line.removeprefix(f"{path}:") for line in done.stderr.splitlines() if "DeprecationWarning" in line]
        return done.stdout.split(), [line.replace(" DeprecationWarning: emfwatch:", "") for line in lines]

    return run


def test_an_old_import_warns_at_the_programs_own_line_and_gives_the_same_class(python):
    output, warnings = python("""\
        from exposure.patterns import Shelf
        from exposure.antennas.patterns import ReferenceData
        print(Shelf is ReferenceData)
    """)
    assert output == ["True"]
    assert "1: exposure.patterns.Shelf is deprecated; use exposure.antennas.patterns.ReferenceData" in warnings


def test_a_star_import_and_a_dotted_path_still_work(python):
    output, _ = python("""\
        import daemon.desk.asking
        from exposure.domains import *
        print(daemon.desk.asking.OPEN_STATES[0], "power_w" in ANTENNA_SPANS)
    """)
    assert output == ["queued", "True"]


def test_a_calculation_runs_with_its_old_keywords_and_attributes(python):
    output, warnings = python("""\
        import shapely
        from exposure.patterns import Shelf
        from exposure.records import Antenna, Building, Site
        from exposure.rule_files import load
        from exposure.survey import Survey

        antenna = Antenna(
            code="A1", latitude=0.0, longitude=0.0, height_m=30.0, frequency_mhz=1800.0, power_w=40.0, gain_dbi=18.0,
            azimuth_deg=0.0, h_beamwidth_deg=65.0, v_beamwidth_deg=7.0,
        )
        # At the equator a degree of latitude is 110,574 m, so the wall is 70 m away.
        house = Building(code="HOME", footprint=shapely.box(-1e-4, 70 / 110574, 1e-4, 8e-4), height_m=36.0)
        shelf = Shelf()
        survey = Survey([Site(code="S1", antennas=(antenna,))], [house], shelf=shelf, rules=load("by-2008"))
        [(_, verdict)] = survey.verdicts([house])
        print(survey.shelf is shelf, verdict.exposure.quotient)
    """)
    # 40 W × 10^1.8 × 1.25² × 100 / (4π × 70²) = 6.404 µW/cm², against a limit of 10.
    assert (output[0], float(output[1])) == ("True", pytest.approx(0.6404, rel=0.01))
    assert "14: the parameter shelf of exposure.survey.Survey is deprecated; use reference_data" in warnings
    assert "16: exposure.survey.Survey.shelf is deprecated; use reference_data" in warnings


def test_a_value_set_on_an_old_module_reaches_the_code_that_reads_it(python):
    output, _ = python("""\
        from workers import tasks
        from workers.user_tasks import runner
        tasks.ATTEMPTS = 7
        print(runner.ATTEMPTS)
    """)
    assert output == ["7"]


def test_a_patch_of_an_old_name_takes_effect_and_is_undone(python):
    output, _ = python("""\
        from unittest.mock import patch
        from readers import terrain
        from readers.files import limits
        before = terrain.MAX_PIXELS, limits.ROWS
        with patch("readers.terrain.MOST_PIXELS", 1), patch("readers.limits.ROWS", 2):
            print(terrain.MAX_PIXELS, limits.ROWS)
        print((terrain.MAX_PIXELS, limits.ROWS) == before)
    """)
    assert output == ["1", "2", "True"]


def test_an_object_that_the_release_pickled_still_loads(python):
    output, _ = python("""\
        import pickle
        print(pickle.loads(b"cexposure.errors\\nRefused\\n(Vno\\ntR."))
    """)
    assert output == ["no"]


def test_a_name_that_never_existed_is_still_an_error(python):
    output, _ = python("""\
        try:
            from exposure.patterns import nothing
        except ImportError:
            print("refused")
    """)
    assert output == ["refused"]
