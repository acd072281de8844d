"""Schemas of our own writing, packaged as capbridge.schemas."""
