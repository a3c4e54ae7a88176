"""The side that faces Redis clients: sockets, RESP, logins, and the order of commands."""
