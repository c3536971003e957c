"""Makes marked sites crash any process that computes them, for as long as the file at CRASH_SWITCH exists.

Python imports this at start-up when its folder is on PYTHONPATH. A site is marked by its background.
"""

import os
import resource
import signal

from exposure.assessment import emitters

IN_ROUTING, IN_JOBS = 0.0123, 0.0321
_emitter_of, _index = emitters.emitter_of, emitters.EmitterIndex.__init__


def _crash_if(is_marked):
    if is_marked and os.path.exists(os.environ["CRASH_SWITCH"]):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.kill(os.getpid(), signal.SIGSEGV)


def emitter_of(site, *arguments, **options):
    _crash_if(site.antennas and site.background == IN_ROUTING)
    return _emitter_of(site, *arguments, **options)


def index(self, *arguments, **options):
    """Every job indexes the sites in its reach, so this takes the neighbours' jobs down too."""
    _index(self, *arguments, **options)
    _crash_if(any(emitter.background == IN_JOBS for emitter in self.emitters))


emitters.emitter_of, emitters.EmitterIndex.__init__ = emitter_of, index
