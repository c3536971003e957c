"""The real registers that the benchmarks run on. They are not part of the project, and lie beside the checkout."""

from pathlib import Path

NATAL_ANTENNAS = "registries/natal_antennas.csv"
DUTCH_ANTENNAS = "registries/netherlands_antennas.csv"
NATAL_BUILDINGS = "buildings/natal_composite.geojson"


def sample(name: str) -> Path:
    """The path of a sample file. If it is missing, the benchmark ends."""
    path = Path(__file__).parents[2] / "shared" / "data" / name
    if not path.exists():
        raise SystemExit(f"this benchmark needs {path}")
    return path
