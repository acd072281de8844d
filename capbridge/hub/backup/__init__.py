"""Backups: one ZIP file that holds a data folder, with a snapshot of its store as SQLite."""
