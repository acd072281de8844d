"""What /metrics reports. Each hub has its own registry, so several can share a process."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.messages = self._counter("messages", "Messages taken in, by outcome", "outcome")
        self.polls = self._counter("polls", "Requests to the feeds")
        self.audio_faults = self._counter("audio_faults", "Audio that fell back or was cut")
        self.rate_limited = self._counter("rate_limited", "Requests answered with 429")
        self.live_alerts = self._gauge("live_alerts", "Alerts on each channel now", "channel")
        self.held = self._gauge("held", "Inputs that wait for an operator")
        self.source_up = self._gauge("source_up", "1 while a source has no problem", "source")
        self.source_last = self._gauge(
            "source_last_timestamp_seconds", "When a source last had each thing", "source", "what"
        )
        self.deliveries = self._counter("deliveries", "Attempts to deliver", "target", "outcome")
        self.deliveries_waiting = self._gauge("deliveries_waiting", "Alerts still owed", "target")
        self.streams = self._gauge("streams", "Open event streams")
        self.expiry = self._gauge(
            "certificate_expiry_timestamp_seconds", "When each runs out", "role", "name", "serial"
        )
        self.publish_seconds = Histogram(
            "capbridge_publish_seconds", "From receipt to the feeds", registry=self.registry
        )

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"capbridge_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"capbridge_{name}", meaning, labels, registry=self.registry)
