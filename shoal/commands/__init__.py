"""One module for each subcommand. It exports a click `command`, and its docstring's first line is
the summary that `shoal --help` shows."""
