"""Runs this checkout's `shoal` program to its end."""

import subprocess

from scripts.servers.process import SHOAL, checkout_environment


def run_shoal(*arguments, env=None, **options):
    """The finished process, with its output as text unless `text=False`."""
    return subprocess.run(
        [*SHOAL, *map(str, arguments)],
        env=checkout_environment(env),
        **{"capture_output": True, "text": True, "timeout": 100} | options,
    )
