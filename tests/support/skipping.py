"""A developer's machine may lack a program that a test needs. CI may not."""

import os

import pytest


def skip_outside_ci(reason):
    assert not os.environ.get("CI"), reason
    pytest.skip(reason)
