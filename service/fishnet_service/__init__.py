"""The HTTP API, the dashboard, the embedded stack and the `fishnet` command."""
