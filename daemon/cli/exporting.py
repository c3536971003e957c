"""Commands that write the registry and its results to files."""

import typer

app = typer.Typer()
