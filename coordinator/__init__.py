"""The process that clients talk to: it parses, routes, fans out and merges."""
