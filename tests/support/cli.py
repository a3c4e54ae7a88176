"""Runs programs to their end: this checkout's `shoal`, or any other."""

import subprocess

from scripts.servers.process import SHOAL, checkout_environment


def run(*command, **options):
    """The command's output. A failure shows the end of it."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


def run_shoal(*arguments, env=None, **options):
    """The finished process, with its output as text unless `text=False`."""
    return subprocess.run(
        [*SHOAL, *map(str, arguments)],
        env=checkout_environment(env),
        **{"capture_output": True, "text": True, "timeout": 100} | options,
    )
