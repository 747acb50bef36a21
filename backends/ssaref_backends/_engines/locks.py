"""A lock for a library's set-up, which a fork must not find half done."""

import os
import threading


def set_up_lock() -> threading.Lock:
    """Return a new lock. A fork waits until it is free."""
    lock = threading.Lock()
    if hasattr(os, "register_at_fork"):
        release = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=release, after_in_child=release)
    return lock
