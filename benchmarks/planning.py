"""A what-if, a remedy and a dossier on Natal's register, for sites in violation from the smallest to the largest."""

import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from sqlalchemy import Connection, Engine, text

from benchmarks.rig import running
from benchmarks.samples import NATAL_ANTENNAS, NATAL_BUILDINGS, sample
from daemon.waiting import wait_until_assessed
from exposure.planning.proposals import Proposal
from registry_schema.database import repeatable_read
from workers.dossier import data, formats
from workers.scenarios import proposal_builder, remedy_reports, what_if

# Each site in violation, with its strongest antenna at twice the power.
_SITES = text("""
    SELECT site.code, count(*) AS antennas,
        (array_agg(a.code || '.power_w=' || 2 * a.power_w
            ORDER BY a.power_w * 10 ^ (a.gain_dbi / 10) DESC, a.code))[1] AS edit
    FROM site JOIN antenna AS a ON a.site_id = site.id
    WHERE site.id IN (SELECT site_id FROM violation) GROUP BY site.code ORDER BY 2, 1""")


def run() -> Iterator[str]:
    """Loads Natal, and times the planning tools on it."""
    with running("ua-2021") as rig:
        rig.command("import", "buildings", sample(NATAL_BUILDINGS), "--baseline")
        rig.command("import", "antennas", sample(NATAL_ANTENNAS), "--baseline")
        wait_until_assessed(rig.engine, None)
        yield from measure(rig.engine, rig.command)


def measure(engine: Engine, command: Callable[..., object]) -> Iterator[str]:
    """Times each tool on a small, a middling and a large site: in this process, and as a `command`."""
    with engine.connect() as connection:
        sites = connection.execute(_SITES).all()
    yield f"{len(sites)} sites in violation under ua-2021; seconds by the clock, and of CPU outside PostgreSQL"
    with tempfile.TemporaryDirectory(prefix="emfwatch-") as folder:
        for position, site in enumerate((sites[0], sites[0], sites[len(sites) // 2], sites[-1])):
            change = f"{site.code}/{site.edit}"
            for name, work, arguments in (
                ("what-if", partial(_what_if, change=change), ("--change", change)),
                ("remedy", partial(remedy_reports.remedy_report, site=site.code), (site.code,)),
                ("dossier", partial(_dossier, site=site.code), (site.code, "-o", Path(folder, "dossier.pdf"))),
            ):
                with repeatable_read(engine) as connection:
                    warm = _timed(partial(work, connection))
                # The first round loads the libraries and the compiled kernels, as a running worker has.
                if position:
                    whole = _timed(partial(command, name, *arguments))
                    yield f"{name}, site of {site.antennas} antennas: {warm} in a running process, {whole} as a command"


def _what_if(connection: Connection, change: str) -> object:
    proposal = proposal_builder.with_change(connection, Proposal(change), change)
    return what_if.outcomes(connection, [proposal], what_if.Options())


def _dossier(connection: Connection, site: str) -> bytes:
    return formats.render_dossier(data.load_dossier(connection, site), "pdf")


def _timed(work: Callable[[], object]) -> str:
    """Does the work, and gives its seconds by the clock, with those of CPU in brackets."""
    started, used = time.perf_counter(), _cpu_s()
    work()
    return f"{time.perf_counter() - started:.1f} s ({_cpu_s() - used:.1f})"


def _cpu_s() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)
