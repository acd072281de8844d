"""The Common Alerting Protocol: model, XML in and out, rules and signatures."""
