"""Users' files in, checked records out."""

import emfwatch_compat

emfwatch_compat.install()
