"""`python -m daemon`, which is the same as the `emfwatch` command."""

from daemon.cli import main

main()
