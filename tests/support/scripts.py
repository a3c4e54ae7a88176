"""Commands written as at a shell prompt, one a line, for differential tests."""

import shlex


def commands(script):
    return [shlex.split(line) for line in script.splitlines() if line.strip()]


def compare_each(both, script, **options):
    """Run every command on both servers, and report all that differ rather than the first."""
    differences = []
    for words in commands(script) if isinstance(script, str) else script:
        try:
            both(*words, **options)
        except AssertionError as difference:
            differences.append(str(difference))
    assert not differences, "\n".join(differences)
