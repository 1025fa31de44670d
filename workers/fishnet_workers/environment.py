"""Variables that are meant for some other Celery app on this machine."""

import os

_PREFIXES = ("CELERY_", "KOMBU_")
_NAMES = {
    "C_BENCH",
    "C_STRICT_APP",
    "DJANGO_SETTINGS_MODULE",
    "FORKED_BY_MULTIPROCESSING",
    "REMAP_SIGTERM",
}


def forget_celery_variables() -> None:
    """Celery puts them before its settings, and reads some on import. So call this first."""
    for name in list(os.environ):
        if name.startswith(_PREFIXES) or name in _NAMES:
            del os.environ[name]
