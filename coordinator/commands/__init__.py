"""The commands that the coordinator answers itself. `table` says how a module declares one."""
