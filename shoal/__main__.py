"""Lets `python -m shoal` stand in for the `shoal` program."""

from shoal.main import main

main(prog_name="shoal")
