"""The QCEngine program "trah". Installing the package registers it; `register` does so by hand."""

# Every Python process imports this module at start-up (trah_qcengine.pth), so it imports nothing itself.

__all__ = ["register"]


def register() -> None:
    """Make "trah" known to QCEngine. Needed only where Python skips .pth files; calling it again does no harm."""
    from trah_qcengine import harness

    harness.register()
