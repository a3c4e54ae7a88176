"""A load tester for any server that speaks RediSearch's commands."""
