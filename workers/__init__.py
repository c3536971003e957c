"""The Celery app and the work it does."""

import emfwatch_compat

emfwatch_compat.install()
