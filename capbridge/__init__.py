"""An alert gateway: CAP 1.2 and IPAWS in; signed feeds and SAME audio out."""
