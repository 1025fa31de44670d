"""The process of an embedded stack: python -m fishnet_service.stack DATA_DIR WORKERS."""

import os
import sys

from fishnet_service.datadir import DataDir
from fishnet_service.stack import TAKEN
from fishnet_service.stack.server import DirectoryTakenError, serve
from fishnet_workers.errors import SetupError

try:
    redis_url = os.environ.get("FISHNET_REDIS")
    serve(DataDir(sys.argv[1]), "127.0.0.1", 0, int(sys.argv[2]), redis_url, embedded=True)
except DirectoryTakenError:
    sys.exit(TAKEN)
except SetupError as error:
    sys.exit(str(error))
