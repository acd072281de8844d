"""The web console: pages for the person on duty. It asks the hub, and holds no rules."""
