"""The log's exports, the monthly report, and devices' polls."""
