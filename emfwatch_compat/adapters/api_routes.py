"""The released functions behind the API's routes, which gave plain dicts, and two routers that have been split."""

from fastapi import APIRouter

from daemon.api import antennas, buildings, compliance, listings, sites
from daemon.console import list_pages, overview
from emfwatch_compat.adapters.listings import returning_rows

register_router = APIRouter()
for module in (sites, antennas, buildings):
    register_router.include_router(module.router)
country_router = APIRouter()
for module in (overview, list_pages):
    country_router.include_router(module.router)

list_operators = returning_rows(sites.list_operators)
add_operator = returning_rows(sites.add_operator)
list_sites = returning_rows(sites.list_sites)
add_site = returning_rows(sites.add_site)
read_site = returning_rows(sites.read_site)
change_site = returning_rows(sites.change_site)
list_antennas = returning_rows(antennas.list_antennas)
add_antenna = returning_rows(antennas.add_antenna)
read_antenna = returning_rows(antennas.read_antenna)
change_antenna = returning_rows(antennas.change_antenna)
list_buildings = returning_rows(buildings.list_buildings)
add_building = returning_rows(buildings.add_building)
read_building = returning_rows(buildings.read_building)
change_building = returning_rows(buildings.change_building)
read_me = returning_rows(listings.read_me)
read_overview = returning_rows(listings.read_overview)
read_zones = returning_rows(listings.read_zones)
list_violations = returning_rows(listings.list_violations)
list_obligations = returning_rows(listings.list_obligations)
list_protocols = returning_rows(listings.list_protocols)
list_changes = returning_rows(listings.list_changes)
list_contacts = returning_rows(compliance.list_contacts)
add_contact = returning_rows(compliance.add_contact)
