"""Liveness, readiness and the service's metrics."""
