"""The process of an embedded stack: python -m fishnet_service.stack DATA_DIR [WORKERS]."""

import sys

from fishnet_service.datadir import DataDir
from fishnet_service.stack import TAKEN
from fishnet_service.stack.server import DirectoryTakenError, serve
from fishnet_workers.errors import SetupError

try:
    workers = int(sys.argv[2]) if len(sys.argv) > 2 else None
    serve(DataDir(sys.argv[1]), "127.0.0.1", 0, workers, redis_url=None, embedded=True)
except DirectoryTakenError:
    sys.exit(TAKEN)
except SetupError as error:
    sys.exit(str(error))
