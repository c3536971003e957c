"""The Celery worker: a pool of processes that do whatever PostgreSQL holds for them, each time that one is woken.

The step before is `daemon.relay`, which sends an empty message whenever there is work. On each message a process

1. does one task that a user has asked for, such as a what-if or an import (`user_tasks.runner`);
2. routes change events into jobs (`pipeline.routing`, the step after) and does jobs (`pipeline.jobs`), for a while;
3. files what fixed probes have posted (`probes.filing`);
4. starts to deliver the notices that are waiting (`notifications.delivery`).

It keeps nothing between messages but caches, so any process can be killed at any time.
"""

import gc
import os
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import shapely
import structlog
from celery.exceptions import SecurityWarning
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from exposure.antennas.patterns import ReferenceData
from exposure.assessment.building_tolerance import tolerance_used
from exposure.assessment.calculation import Calculation
from exposure.assessment.change_bounds import BuildingExtents
from exposure.assessment.points import Point
from exposure.assessment.worst_case.points import worst_cases_at
from exposure.assessment.zone_tolerance import zones_still_hold
from exposure.model.records import Antenna, Building, Site
from exposure.model.terrain import LEVEL_GROUND
from exposure.regulations import loader
from registry_schema.database import engine_for
from workers import broker, celery_overrides
from workers.notifications import delivery
from workers.notifications.transports import DeliverySettings
from workers.pipeline import jobs
from workers.probes import filing
from workers.user_tasks import runner

log = structlog.get_logger()

# A worker stops only between messages, so this bounds how long a shutdown waits.
_WORK_PER_MESSAGE_S = 2.0


def serve(database_url: str, broker_url: str, processes: int) -> None:
    """Runs a worker with this many processes, until it is told to stop."""
    app, delivery_settings = broker.app_for(broker_url), DeliverySettings()

    def work() -> None:
        try:
            engine = _engine(database_url, os.getpid())
            # Someone is waiting for a task, so it comes first. Only one is done, so that assessment never starves.
            runner.work(engine)
            jobs.work(engine, _WORK_PER_MESSAGE_S)
            filing.work(engine, _WORK_PER_MESSAGE_S)
            delivery.start(engine, delivery_settings)
        except OperationalError as error:
            log.warning("database unavailable", error=str(error.orig))

    app.task(work, name=broker.WORK)
    celery_overrides.install()
    _compile_kernels()
    # A full garbage collection would otherwise visit every library's objects, and stall a verdict for 0.3 s.
    gc.freeze()
    # Running as root is the administrator's choice, and messages are JSON, never pickles.
    warnings.simplefilter("ignore", SecurityWarning)
    log.info("worker starting", processes=processes)
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
    app.worker_main(["--quiet", "worker", f"--concurrency={processes}", *quiet])


@cache
def _engine(url: str, _process_id: int) -> Engine:
    """This process's own engine, made on first use. A connection opened before the fork would be shared."""
    # A worker that hangs while it holds the routing lock must not hold up all the others for ever.
    return engine_for(url, idle_limit_s=60)


def _compile_kernels() -> None:
    """Runs each kernel once, before the fork, so that it is compiled only once and the children share the code."""
    antenna = Antenna(latitude=0, longitude=0, height_m=5, frequency_mhz=900, eirp_w=100)
    home = Building(footprint=shapely.box(0, 1e-5, 1e-4, 1e-4), height_m=6)
    calculation = Calculation([Site(code="", antennas=(antenna,))], [home], loader.load(), ReferenceData())
    list(calculation.verdicts([home]))
    list(calculation.zone_results(calculation.index.emitters))
    worst_cases_at([Point("", 0, 0, 2)], calculation.index.emitters, calculation.rules)
    [emitter], zero = calculation.index.emitters, np.zeros(1)
    zones_still_hold(emitter, [emitter], ([emitter], []), calculation.rules, 6, LEVEL_GROUND)
    tolerance_used(
        emitter,
        replace(emitter, sources=emitter.sources * 2),
        BuildingExtents(zero, zero, zero, zero, np.asarray),
        calculation.rules,
        True,
    )
