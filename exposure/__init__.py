"""Physics and rule sets: records and arrays in, numbers and shapes out."""

import emfwatch_compat

emfwatch_compat.install()

# Raise this whenever the same inputs would give another result: every registry is then reassessed.
ENGINE_VERSION = "5"
