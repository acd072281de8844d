"""Storage: SQLAlchemy Core tables, one module of queries for each job, and migrations."""
