"""Copies documents and indexes from another Redis, once or as they change. It only ever reads."""
