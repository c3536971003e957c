"""The far-field sum written straight from the regulations in float64, sharing no arithmetic with the product.

It covers what the random tests generate: antennas over 300 MHz under by-2008, near the reference position.
"""

import math

import numpy as np
import shapely

from tests.support.builders import in_metres


def position(antenna):
    point = in_metres(shapely.Point(antenna.longitude, antenna.latitude))
    return np.array([point.x, point.y, antenna.height_m])


def peak(antenna):
    """The quotient at 1 m on the antenna's axis."""
    field = math.sqrt(30 * antenna.power_w * 10 ** (antenna.gain_dbi / 10)) * 1.25
    return field**2 / 3.77 / 10


def quotient(antenna, points, patterns=()):
    """The antenna's quotient at each point, which is in metres east, north and up."""
    # East of the origin, true north leans to the west on the plane.
    convergence = (antenna.longitude - 27.56) * math.sin(math.radians(53.9))
    azimuth, tilt = math.radians(antenna.azimuth_deg - convergence), math.radians(antenna.downtilt_deg or 0)
    ahead = np.array([math.sin(azimuth) * math.cos(tilt), math.cos(azimuth) * math.cos(tilt), -math.sin(tilt)])
    right = np.array([math.cos(azimuth), -math.sin(azimuth), 0])
    ray = points - position(antenna)
    distance = np.maximum(np.linalg.norm(ray, axis=1), 1e-9)
    bearing = np.degrees(np.arctan2(ray @ right, ray @ ahead))
    below = np.degrees(np.arcsin(np.clip(ray @ np.cross(ahead, right) / distance, -1, 1)))
    electrical = antenna.electrical_downtilt_deg or 0
    if antenna.pattern:
        pattern = next(p for p in patterns if p.name == antenna.pattern)
        # The tests' patterns peak on the horizon, and are shifted unless the stated tilt is on that peak too.
        if np.interp(electrical, pattern.vertical.angles_deg, pattern.vertical.losses_db, period=360) > 0.1:
            below = np.clip(below - electrical, -90, 90)
        cuts = ((pattern.horizontal, bearing), (pattern.vertical, below))
        loss = sum(np.interp(angle % 360, (*c.angles_deg, 360), (*c.losses_db, c.losses_db[0])) for c, angle in cuts)
    else:
        below = below - electrical
        across = 0 if antenna.h_beamwidth_deg == 360 else _gaussian_db(bearing, antenna.h_beamwidth_deg, 25)
        loss = across + _gaussian_db(below, antenna.v_beamwidth_deg, 20)
    return peak(antenna) * 10 ** (-np.minimum(loss, 30) / 10) / np.maximum(distance, 1) ** 2


def _gaussian_db(angle, width, cap):
    return np.minimum(-10 * np.log10(np.maximum(np.exp(-0.69 * (angle / (width / 2)) ** 2), 1e-30)), cap)


def reach(site):
    """The centre of a site, and the radius about it."""
    places = np.array([position(antenna)[:2] for antenna in site.antennas])
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    return centre, math.sqrt(sum(map(peak, site.antennas)) / 0.01) + np.linalg.norm(places - centre, axis=1).max()


def shares_in_air(sites, points, patterns=()):
    """Each site's share at each point, counted only where the site reaches; and the background at each point."""
    shares, background = [], np.zeros(len(points))
    for site in sites:
        centre, radius = reach(site)
        reached = np.linalg.norm(points[:, :2] - centre, axis=1) <= radius
        shares.append(sum(quotient(antenna, points, patterns) for antenna in site.antennas) * reached)
        background = np.maximum(background, (site.background or 0) * reached)
    return np.array(shares), background


def main_cause_ratio(shares, site, tie=1.0):
    """The site's share at each point over the least that makes it a main cause there. `shares` has a row for each site.

    Where no site has 0.05, one with `tie` times the largest share counts as the largest.
    """
    own, rival = shares[site], np.delete(shares, site, axis=0).max(axis=0, initial=1e-30)
    as_responsible = np.maximum(own / 0.05, own / (tie * rival))
    return np.minimum(as_responsible, np.maximum(own / (rival / 4), own))


def surely_in_zone(shares, background, site):
    """Whether each point is one that the site's zones promise to take in."""
    own, largest = shares[site], shares.max(axis=0)
    is_main = (own >= 1.02) | ((own == largest) & (own > 0)) | ((own >= 0.06) & (own >= 0.3 * largest))
    return (shares.sum(axis=0) + background >= 1.02) & is_main


def shares_on_building(sites, plan, height_m, points, patterns=()):
    """Each site's share at each point of a building, with the roof's loss; and the background."""
    shares, background = np.zeros((len(sites), len(points))), 0
    for share, site in zip(shares, sites, strict=True):
        centre, radius = reach(site)
        if plan.distance(shapely.Point(centre)) > radius:
            continue
        background = max(background, site.background or 0)
        for antenna in site.antennas:
            value, source = quotient(antenna, points, patterns), position(antenna)
            if height_m >= 2 and source[2] >= height_m and plan.contains(shapely.Point(source[:2])):
                fraction = (source[2] - height_m) / np.maximum(source[2] - points[:, 2], 1e-12)
                crossing = source[:2] + fraction[:, None] * (points[:, :2] - source[:2])
                through = shapely.intersects_xy(plan, *crossing.T) | (points[:, 2] >= height_m)
                value = np.where(through, value * 10**-1.5, value)
            share += value
    return shares, background


def surface(plan, height_m, step):
    """Points all over the walls and the top."""
    top = max(height_m, 2)
    outline = shapely.get_coordinates(shapely.segmentize(plan, step))
    heights = np.linspace(2, top, int((top - 2) / step) + 2)
    walls = np.column_stack([np.tile(outline, (len(heights), 1)), np.repeat(heights, len(outline))])
    west, south, east, north = plan.bounds
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east, step), np.arange(south, north, step)))
    inside = shapely.contains_xy(plan, x, y)
    return np.vstack([walls, np.column_stack([x[inside], y[inside], np.full(inside.sum(), top)])])
