"""Every route, with every role and with none."""

import re
from itertools import product
from uuid import uuid4

import pytest
from fastapi.routing import iter_route_contexts

from daemon.access.permissions import SESSION_COOKIE, Monitors, Probes, Roles, Rule
from registry_schema.models.console import ROLES
from tests.support.builders import at
from tests.support.console import SCRIPT, SECRETS, filled_in, id_of

OPEN = {"/healthz", "/readyz", "/sign-in", "/sign-out", "/welcome", "/language", "/static/{name}"}
OPEN |= {"/api/v1/docs", "/api/v1/openapi.json"}
PROBE_ROUTE = "POST", "/api/v1/probe/samples"
# Routes that change nothing in the register, though they are not GET.
READ_ONLY_POSTS = r"what-if|remedies|headroom|sections?|explanation|survey-plan|dossier|exports|^/account"
PLACE = {**at(900, 0), "height_m": 30, "frequency_mhz": 900, "eirp_w": 10}
ANTENNAS = f"site,antenna,{','.join(PLACE)}\nS1,A7,{','.join(map(str, PLACE.values()))}\n"
PLOT = {"type": "Polygon", "coordinates": [[[28, 54], [28.0001, 54], [28, 54.0001], [28, 54]]]}


def rules_of(dependant):
    """Every access rule among a route's dependencies, however deep."""
    own = [dependant.call] if isinstance(dependant.call, Rule) else []
    return own + [rule for inner in dependant.dependencies for rule in rules_of(inner)]


def routes_of(app):
    """Each route's method, path and rules. Removals come last, so that the others have something to show."""
    routes = [(method, route) for route in iter_route_contexts(app.routes) for method in route.methods]
    listed = [(method, route.path, rules_of(route.dependant)) for method, route in routes]
    return sorted(listed, key=lambda row: (row[0] == "DELETE", row[0] != "GET", "/sites" in row[1]))


def request_for(method, path, ids):
    """A request that would succeed for one who has the right."""
    upload = {"file": ("a.csv", ANTENNAS)}
    edits = [{"antenna_id": ids["antenna_id"], "values": {"power_w": 200}}]
    known = {
        "POST /api/v1/what-if": {"json": {"edits": edits}},
        "POST /api/v1/sites": {"json": {"code": f"NEW-{ids['site_id']}"}},
        "POST /api/v1/antennas": {"json": {"site_id": ids["site_id"], "code": "A9", **PLACE}},
        "POST /api/v1/buildings": {"json": {"code": "NEW", "footprint": PLOT}},
        "POST /api/v1/sites/{site_id}/declarations": {"json": {"kind": "repair"}},
        "POST /api/v1/contacts": {"json": {"address": "clients@example.org"}},
        "POST /api/v1/imports": {"files": upload, "params": {"kind": "antennas", "dry_run": True}},
        "POST /api/v1/exports": {"params": {"kind": "antennas"}},
        "POST /api/v1/probe/samples": {"json": {"samples": [{"time": "2025-03-04T12:00:00Z", "total_v_m": 1}]}},
        "POST /imports": {"files": upload},
        "PUT /api/v1/mappings/{name}": {"json": {"toml": 'tilt = "up"'}},
        "POST /exports": {"data": {"kind": "violations"}},
        "POST /sections": {"data": {"antenna_id": ids["antenna_id"]}},
        "POST /antennas/{antenna_id}/what-if": {"data": {"tag": "*", "power_w": "200"}},
        "GET /buildings": {"params": {"code": "HOME"}},
    }
    if path.endswith("/dossier"):
        return {"params": {"format": "json"}} if path.startswith("/api/") else {"data": {"format": "html"}}
    plain = {"json": {}} if path.startswith("/api/") and method in ("POST", "PATCH") else {}
    return known.get(f"{method} {path}", plain) | {"headers": {"If-Match": "*"}}


def text_with_task_file(client, reply):
    """The reply's text, and that of the file which its task has made, if there is one."""
    task = re.search(r"/tasks/[-\w]{36}", reply.headers.get("location", "") + reply.text)
    return reply.text + (client.get(f"{task[0]}/file").text if task else "")


@pytest.fixture
def shared_violation(clients):
    """Birch's rise puts HOME over the limit with Aster's S1, of which there is a protocol."""
    town, regulator = clients.registry, clients.api("regulator")
    town.change("UPDATE antenna SET power_w = 55 WHERE code = 'A1'")
    town.change("UPDATE antenna SET carriers = 6 WHERE code = 'BIRCH-PANEL'")
    plan = regulator.post(f"/sites/{id_of(town, 'site', 'S1')}/survey-plan").json()
    form = filled_in(regulator.get(f"/tasks/{plan['id']}/file").text, town.value("SELECT registry_today()"), 20)
    assert regulator.post("/protocols", files={"file": ("p.csv", form)}).status_code == 200
    town.settle()
    assert {row.site for row in town.listing("violations")} >= {"S1", "BIRCH-SITE"}
    targets = [
        {"site_id": id_of(town, "site", site), "antenna_id": id_of(town, "antenna", antenna), "task_id": plan["id"]}
        | {"building_id": id_of(town, "building", "HOME"), "name": "page.css"}
        | dict.fromkeys(("contact_id", "token_id", "user_id", "protocol_id", "succession_id"), 999)
        for site, antenna in (("BIRCH-SITE", "BIRCH-PANEL"), ("S1", "A1"))
    ]
    return clients, targets


def test_every_route_declares_one_rule_and_few_are_open(clients):
    routes = routes_of(clients.app)
    assert len(routes) > 70
    for method, path, rules in routes:
        assert len(rules) == 1, f"{method} {path} has no declared rule"
        [rule] = rules
        assert isinstance(rule, Probes) == ((method, path) == PROBE_ROUTE), path
        assert (
            isinstance(rule, Roles | Probes) or path in OPEN or (path == "/metrics" and isinstance(rule, Monitors))
        ), path
        if isinstance(rule, Roles) and method != "GET" and not re.search(READ_ONLY_POSTS, path):
            assert "viewer" not in rule.roles, f"a viewer may {method} {path}"
        if method == "POST" and path.endswith(("/approval", "/protocols", "/withdrawal", "/acceptance", "/decision")):
            assert rule.roles == ("regulator",)


def test_each_role_gets_in_exactly_where_its_rule_says(shared_violation):
    clients, (_, own) = shared_violation
    browsers = {role: clients.browser(role) for role in (None, *ROLES)}
    for (method, path, [rule]), (role, client) in product(routes_of(clients.app), browsers.items()):
        if path == "/sign-out" or (method, path) == ("POST", "/sign-in"):
            continue
        # A dossier is slow to draw, so here it is asked for a site that does not exist.
        url = path.format(**own | ({"site_id": 999} if path.endswith("/dossier") else {}))
        reply = client.request(method, url, **request_for(method, path, own), follow_redirects=False)
        description = f"{role}: {method} {path}: {reply.status_code} {reply.text[:300]}"
        must_sign_in = reply.status_code == 401 or reply.headers.get("location", "").startswith("/sign-in")
        assert reply.status_code < 500 or path == "/readyz", description
        assert "default-src 'none'" in reply.headers["content-security-policy"], description
        if "text/html" in reply.headers.get("content-type", ""):
            assert SCRIPT not in reply.text, description
            assert "by-2008" in reply.text, description
        if isinstance(rule, Roles):
            assert must_sign_in == (role is None), description
            assert (reply.status_code == 403) == (role is not None and role not in rule.roles), description
        else:
            assert must_sign_in == isinstance(rule, Probes), description


def test_a_probes_token_opens_its_one_route_and_no_users_token_opens_that(clients):
    ids = dict.fromkeys(
        ("site_id", "antenna_id", "building_id", "contact_id", "token_id", "user_id", "protocol_id", "succession_id"), 1
    )
    ids |= {"task_id": uuid4(), "name": "page.css"}
    probe, token = clients.anonymous(), clients.probe_token()
    probe.headers["Authorization"] = f"Bearer {token}"
    probe.cookies.set(SESSION_COOKIE, token)
    for method, path, [rule] in routes_of(clients.app):
        if isinstance(rule, Roles | Probes):
            reply = probe.request(method, path.format(**ids), **request_for(method, path, ids), follow_redirects=False)
            must_sign_in = reply.status_code == 401 or reply.headers.get("location", "").startswith("/sign-in")
            assert reply.status_code == 200 if (method, path) == PROBE_ROUTE else must_sign_in, f"{method} {path}"
    for role in ROLES:
        assert clients.api(role).post("/probe/samples", **request_for(*PROBE_ROUTE, ids)).status_code == 401


def test_no_reply_shows_an_operator_the_equipment_of_another(shared_violation):
    clients, targets = shared_violation
    theirs = "SELECT to_jsonb(s), to_jsonb(a) FROM site s JOIN antenna a ON site_id = s.id WHERE s.code = 'BIRCH-SITE'"
    before, client, shown = clients.registry.sql(theirs), clients.browser("operator"), {}
    for (method, path, _), ids in product(routes_of(clients.app), targets):
        if path != "/sign-out":
            reply = client.request(method, path.format(**ids), **request_for(method, path, ids))
            shown[method, path] = text = text_with_task_file(client, reply)
            assert [secret for secret in SECRETS if secret in text] == [], f"{method} {path}"
    assert clients.registry.sql(theirs) == before

    # The walk did reach the answers in which a neighbour has a part, and a regulator's do name it.
    explanation = "POST", "/buildings/{building_id}/explanation"
    assert "S1 / A1" in shown[explanation]
    assert "Birch" in shown[explanation]
    assert "A1" in shown["POST", "/api/v1/exports"]
    assert "other_shares" in shown["POST", "/api/v1/sites/{site_id}/dossier"]
    assert "P-1" in shown["POST", "/sites/{site_id}/dossier"]
    assert "BIRCH-PANEL" in clients.browser("regulator").post(explanation[1].format(**targets[0])).text
