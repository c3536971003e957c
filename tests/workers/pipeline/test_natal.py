"""The real register of Natal, with the buildings that are on file for a part of the city."""

import numpy as np
import shapely
from pyproj import Transformer

from registry_schema import records
from tests.support.prerequisites import shared

_TO_UTM = Transformer.from_crs("EPSG:4326", "EPSG:32725", always_xy=True)


def test_no_site_is_compliant_without_buildings_on_file_around_it(registry, cli):
    cli("rules", "use", "ua-2021")
    cli("import", "buildings", shared("data/buildings/natal_composite.geojson"), "--baseline")
    cli("import", "antennas", shared("data/registries/natal_antennas.csv"), "--baseline")
    registry.settle()

    with registry.engine.connect() as connection:
        footprints = [building.footprint for building in records.buildings(connection, None).values()]
        masts = {site.code: site.antennas[0] for site in records.sites(connection, None).values()}
    plans = shapely.transform(np.array(footprints), lambda xy: np.column_stack(_TO_UTM.transform(*xy.T)))
    statuses = registry.statuses()
    nearest_m = {
        code: shapely.distance(plans, shapely.Point(_TO_UTM.transform(mast.longitude, mast.latitude))).min()
        for code, mast in masts.items()
    }
    compliant = [code for code, status in statuses.items() if status == "compliant"]
    assert compliant
    assert max(nearest_m[code] for code in compliant) <= 151
    assert {statuses[code] for code, away_m in nearest_m.items() if away_m > 300} == {"no_building_data"}
