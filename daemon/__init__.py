"""What people start and talk to: the command line, the API, the console, and the processes behind them."""

import emfwatch_compat

emfwatch_compat.install()
