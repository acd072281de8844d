"""The record: the log and the monthly report."""

from capbridge.server.console import record_log, record_report

routes = [*record_log.routes, *record_report.routes]
