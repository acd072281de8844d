"""Sending alerts on: to upstreams, webhooks, e-mail, SMS and chat."""
