"""Rule sets, packaged as capbridge.profiles."""
