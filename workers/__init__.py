"""Everything that is done with the register: assessment, compliance, notices and users' tasks. Start at `worker`."""

import emfwatch_compat

emfwatch_compat.install()
