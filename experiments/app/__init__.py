"""The browser app. Only ``page`` and the running server need the ``app`` extra."""

from experiments.app.server import serve

__all__ = ["serve"]
