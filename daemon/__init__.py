"""The process that people start and talk to."""

import emfwatch_compat

emfwatch_compat.install()
