"""Makes every Python process of a server meet the habits of the system in FISHNET_LIKE."""

import errno
import fcntl
import os
import socket


def like_macos():
    """Processes are spawned, none dies with its parent, and few files may be open."""
    import resource

    import billiard.context
    import billiard.util

    def unsupported(_):
        raise OSError("pdeathsig is only supported on linux")

    default = billiard.context._default_context
    default._default_context = billiard.context._concrete_contexts["spawn"]
    billiard.util.set_pdeathsig = unsupported
    del os.sched_getaffinity
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))


def like_nfs(flock=fcntl.flock):
    """NFS turns flock into a lock on bytes, whose kind must suit the way the file was opened."""

    def checked(file, mode):
        opened = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE
        if mode & {os.O_WRONLY: fcntl.LOCK_SH, os.O_RDONLY: fcntl.LOCK_EX}.get(opened, 0):
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        return flock(file, mode)

    fcntl.flock = checked


def like_lockless():
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    fcntl.flock = refuse


def like_another_host():
    socket.gethostname = lambda: "node17"


if name := os.environ.get("FISHNET_LIKE"):
    globals()[f"like_{name}"]()
