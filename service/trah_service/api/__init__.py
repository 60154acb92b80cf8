"""The HTTP API. It keeps no state of its own, so several may serve one store."""
