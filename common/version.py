"""Shoal's own version, and the ones that it reports so that clients enable their features."""

VERSION = "0.1.0"
REDIS_VERSION = "7.4.0"
SEARCH_MODULE_VERSION = 21005
JSON_MODULE_VERSION = 20803
