"""Bytes to facets and back, one module a format. Nothing here knows about rotation."""
