"""Every table. `register` is what people write; the rest is written by triggers and workers."""

from registry_schema.models import compliance, console, history, notices, register, results, surroundings, work
from registry_schema.models.base import Base

__all__ = ["Base", "compliance", "console", "history", "notices", "register", "results", "surroundings", "work"]
