"""The metrics and every page of the console over HTTP, as an administrator and as an operator."""

import time
from collections.abc import Iterator
from statistics import median
from urllib.request import HTTPCookieProcessor, OpenerDirector, ProxyHandler, build_opener
from uuid import uuid4

from benchmarks.rig import Rig
from daemon.access import accounts, credentials

_ROUNDS = 5
_PAGES = (
    *("/", "/map", "/map?south=48&north=48.2&west=25&east=25.3&zoom=11"),
    *("/sites", "/sites?status=unknown", "/sites?search=nowhere", "/queue", "/queue?search=nowhere"),
    *("/sites/{site}", "/sites/{site}/map", "/sites/{site}/stamp", "/antennas/{antenna}", "/buildings/{building}"),
    *("/imports", "/account"),
)
_BUSIEST = """
    SELECT json_build_object('site', site_id, 'building', min(building_id), 'operator', min(operator.name),
        'antenna', (SELECT min(id) FROM antenna WHERE antenna.site_id = violation.site_id))
    FROM violation JOIN site ON site.id = site_id JOIN operator ON operator.id = operator_id
    WHERE closed_at IS NULL GROUP BY site_id ORDER BY count(*) DESC LIMIT 1"""


def measure(rig: Rig) -> Iterator[str]:
    """Times the metrics and each page, for the site with the most violations, and names the slowest pages."""
    ids = rig.value(_BUSIEST)
    for role, operator in (("admin", None), ("operator", ids["operator"])):
        client = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        with rig.engine.begin() as connection:
            link = credentials.link_for(connection, accounts.add(connection, str(uuid4()), role, operator), rig.address)
        client.open(link).close()
        if role == "admin":
            milliseconds, body = _fetch(client, f"{rig.address}/metrics")
            series = sum(not line.startswith(b"#") for line in body.splitlines())
            yield f"/metrics: {series} series in {milliseconds:.0f} ms"
        times = {
            path: _fetch(client, rig.address + path.format(**ids))[0]
            for path in _PAGES + ("/users",) * (role == "admin")
        }
        slowest = sorted(times, key=lambda path: -times[path])[:5]
        yield f"slowest of {len(times)} pages, as {role}: " + ", ".join(
            f"{path} {times[path]:.0f} ms" for path in slowest
        )


def _fetch(client: OpenerDirector, url: str) -> tuple[float, bytes]:
    """Fetches the URL several times. Gives the median time in milliseconds, and the body."""
    seconds = []
    for _ in range(_ROUNDS):
        started = time.perf_counter()
        with client.open(url) as reply:
            body = reply.read()
        seconds.append(time.perf_counter() - started)
        if reply.url != url:
            raise SystemExit(f"{url} led to {reply.url}")
    return median(seconds) * 1000, body
