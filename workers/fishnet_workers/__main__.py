"""The worker that a server starts for itself: python -m fishnet_workers SLOTS SERVER_PID."""

import os
import sys

from fishnet_workers.environment import forget_celery_variables

if __name__ == "__main__":
    forget_celery_variables()
    from fishnet_workers.worker import run

    # The address may hold a password, and anyone can read a command line.
    run(os.environ["FISHNET_REDIS"], int(sys.argv[1]), parent=int(sys.argv[2]))
