"""The SOAP protocol of IPAWS-OPEN: envelopes, WS-Security and status lists. No sockets."""
