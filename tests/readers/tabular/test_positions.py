"""No datum shift is skipped, and coordinates must lie where their system is used."""

import pytest
from pyproj import CRS, Transformer

from readers.files.errors import BadFile, Report
from readers.points import read_points
from readers.tabular.mappings import FileMapping
from readers.values.coordinates import stated_system, transformer_to_wgs84

LOCAL = "+proj=tmerc +lon_0=27.95 +x_0=2250000 +y_0=-5000000 +ellps=krass"
SHIFT = " +towgs84=23.57,-140.95,-79.8,0,0.35,0.79,-0.22"
# 30 m north of 53.9 N 27.56 E, and 10 m west.
IN_LOCAL, IN_DEGREES = (2224479.559, 975008.483), (27.5598479, 53.9002695)


def located(folder, system, east, north):
    (folder / "p.csv").write_text(f"point,longitude,latitude,height_m\nP,{east},{north},2\n")
    [point] = read_points(folder / "p.csv", Report(), FileMapping(crs=system))
    return point.longitude, point.latitude


def on_grid(system, longitude, latitude):
    return Transformer.from_crs("EPSG:4326", system, always_xy=True).transform(longitude, latitude)


@pytest.mark.parametrize("form", ["PROJ", "WKT1_GDAL", "WKT2_2019"])
def test_a_mapping_may_give_a_local_system_as_text(tmp_path, form):
    system = LOCAL + SHIFT if form == "PROJ" else CRS(LOCAL + SHIFT).to_wkt(form, pretty=True)
    assert located(tmp_path, system, *IN_LOCAL) == pytest.approx(IN_DEGREES, abs=2e-6)


@pytest.mark.parametrize(
    ("system", "datum"),
    [
        (LOCAL, "Krassovsky"),
        ("EPSG:4024", "Krassowsky"),
        (CRS("+proj=utm +zone=34 +ellps=GRS80 +towgs84=-199.87,74.79,246.62").to_wkt("WKT1_ESRI"), "towgs84"),
    ],
)
def test_a_datum_with_no_known_shift_is_refused_by_name(system, datum):
    with pytest.raises(ValueError, match=f"the datum '.*{datum}.*' has no known shift"):
        stated_system(system)


@pytest.mark.parametrize("system", ["EPSG:4490", "+proj=longlat +ellps=GRS80", "+proj=longlat +a=6378137 +b=6378137"])
def test_a_datum_centred_on_the_earth_needs_no_shift(system):
    assert transformer_to_wgs84(stated_system(system)).transform(116.4, 39.9) == pytest.approx((116.4, 39.9))


@pytest.mark.parametrize(
    "system",
    [
        "+init=local:1",
        'GEOGCRS["a",ID["b",1,URI["https://example.invalid/a"]]]',
        LOCAL + " +nadgrids=local.gsb",
        LOCAL + " +nadgrids=@null,local.gsb",
        LOCAL + " +geoidgrids = local.gtx",
        "+proj=pipeline +step +proj=tinshift +file=local.json",
        'GEOGCS["a",DATUM["b",SPHEROID["c",6378245,298.3],EXTENSION["PROJ4_GRIDS","local.gsb"]]]',
        'BOUNDCRS[ABRIDGEDTRANSFORMATION["a",PARAMETERFILE["b","local.gsb"]]]',
    ],
)
def test_a_system_may_name_no_file(system):
    with pytest.raises(ValueError, match=r"names a (file|network address)"):
        stated_system(system)


@pytest.mark.parametrize(
    ("system", "place"),
    [
        ("EPSG:28407", (37.62, 55.75)),
        ("EPSG:28405", (27.56, 53.9)),
        ("EPSG:32635", (27.56, 53.9)),
        ("EPSG:28992", (4.9, 52.37)),
        ("EPSG:5561", (30.5, 50.45)),
        (LOCAL + SHIFT, (27.56, 53.9)),
    ],
)
def test_swapped_axes_are_refused_as_such(tmp_path, system, place):
    east, north = on_grid(system, *place)
    assert located(tmp_path, system, east, north) == pytest.approx(place, abs=1e-6)
    with pytest.raises(BadFile, match="are the axes swapped"):
        located(tmp_path, system, north, east)


@pytest.mark.parametrize(
    ("system", "place"),
    [
        ("EPSG:32636", (22.3, 48.6)),
        ("EPSG:32633", (31.1, 70.4)),
        ("EPSG:28405", (31.0, 52.4)),
        ("EPSG:4258", (-17.9, 27.8)),
        ("EPSG:4284", (-173.2, 64.4)),
    ],
)
def test_a_system_may_be_used_beyond_its_strip(tmp_path, system, place):
    assert located(tmp_path, system, *on_grid(system, *place)) == pytest.approx(place, abs=1e-6)


def test_coordinates_of_another_zone_are_refused(tmp_path):
    with pytest.raises(BadFile, match="km outside the area of Pulkovo 1942 / Gauss-Kruger zone 5"):
        located(tmp_path, "EPSG:28405", 7_413_000, 6_180_000)


def test_a_shift_is_not_used_far_from_where_it_is_known(tmp_path):
    with pytest.raises(BadFile, match="the shift of the datum 'Pulkovo 1995' is known"):
        located(tmp_path, "EPSG:4200", 2.35, 48.85)
