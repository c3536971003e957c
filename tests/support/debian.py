"""Debian's own PostgreSQL and Redis on loopback, with passwords, and with the roles that deploy/ makes."""

import os
import secrets
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import psycopg
import redis

from daemon.embedded import give_to_postgres_user, unprivileged_prefix
from daemon.processes import Child
from tests.support.prerequisites import ROOT, program
from tests.support.processes import clean_environment, free_port

_PROGRAMS = "/usr/lib/postgresql/15/bin"


@dataclass(frozen=True)
class Servers:
    port: int
    redis_port: int
    passwords: dict

    @property
    def broker_url(self):
        return f"redis://:{self.passwords['redis']}@127.0.0.1:{self.redis_port}/0"

    def url_of(self, role, database="emfwatch"):
        user = role if role == "postgres" else f"emfwatch_{role}"
        return f"postgresql://{user}:{self.passwords[role]}@127.0.0.1:{self.port}/{database}"

    def psql(self, url, script, **variables):
        command = [program(f"{_PROGRAMS}/psql"), "--no-psqlrc", "-f", ROOT / "deploy/postgres" / script, url]
        return subprocess.run(command, env=clean_environment(**variables), capture_output=True, text=True, timeout=60)

    def create(self):
        """Makes the roles and an empty database."""
        variables = {f"{role.upper()}_PASSWORD": self.passwords[role] for role in ("owner", "app", "writer")}
        done = self.psql(self.url_of("postgres", "postgres"), "database.sql", **variables)
        assert done.returncode == 0, done.stderr

    def grant(self):
        done = self.psql(self.url_of("owner"), "grants.sql")
        assert done.returncode == 0, done.stderr

    def drop(self):
        with psycopg.connect(self.url_of("postgres", "postgres"), autocommit=True) as connection:
            connection.execute("DROP DATABASE IF EXISTS emfwatch WITH (FORCE)")
            connection.execute("DROP ROLE IF EXISTS emfwatch_owner, emfwatch_app, emfwatch_writer")

    def answer(self):
        """Whether both servers are up."""
        with suppress(psycopg.OperationalError, redis.RedisError), redis.Redis.from_url(self.broker_url) as client:
            psycopg.connect(self.url_of("postgres", "postgres")).close()
            return client.ping()


@contextmanager
def servers(folder):
    """Runs both servers in this folder until the block ends."""
    initdb, redis_server = program(f"{_PROGRAMS}/initdb"), program("redis-server")
    passwords = {role: secrets.token_hex(12) for role in ("postgres", "owner", "app", "writer", "redis")}
    running, environment = Servers(free_port(), free_port(), passwords), {"PATH": os.defpath, "LC_ALL": "C"}
    (folder / "cluster").mkdir(mode=0o700)
    give_to_postgres_user(folder / "cluster")
    (folder / "password").write_text(passwords["postgres"])
    options = ["--username=postgres", "--auth=scram-sha-256", "--pwfile=password", "--encoding=UTF8", "--no-sync"]
    subprocess.run([*unprivileged_prefix(), initdb, "-D", "cluster", *options], cwd=folder, env=environment, check=True)
    settings = f"bind 127.0.0.1\nport {running.redis_port}\nrequirepass {passwords['redis']}\nsave ''\n"
    (folder / "redis.conf").write_text(settings)
    place = ["-D", str(folder / "cluster"), "-h", "127.0.0.1", "-p", str(running.port), "-k", ""]
    postgres = [*unprivileged_prefix(), f"{_PROGRAMS}/postgres", *place]
    with ExitStack() as stack:
        for child in (
            Child("Redis", [redis_server, str(folder / "redis.conf")], folder / "redis.log"),
            Child("PostgreSQL", postgres, folder / "postgres.log", environment, signal.SIGINT),
        ):
            stack.callback(child.stop)
            child.start()
        child.wait_until(running.answer)
        yield running
