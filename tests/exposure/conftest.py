import pytest

from tests.support.builders import write_csv, write_points


@pytest.fixture
def flux(cli, tmp_path):
    """One column of `calc --points`, at points given as metres east, north and up."""

    def calculate(antennas, *points, options=(), column="flux_uw_cm2"):
        files = write_csv(tmp_path / "a.csv", *antennas), "--points", write_points(tmp_path / "p.csv", *points)
        return [point[column] for point in cli("calc", *files, *options, "--format", "json").json]

    return calculate
