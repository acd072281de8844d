"""The steps of `Hub.publish`."""
