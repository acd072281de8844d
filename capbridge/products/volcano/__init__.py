"""Notices of volcano observatories, and others about an eruption on the ground."""
