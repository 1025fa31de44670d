"""What a power cut, a full disk or a careless hand does to a file."""

import os


def empty(path):
    path.write_bytes(b"")


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def padded(path):
    path.write_bytes(path.read_bytes() + bytes(8192))


def missing(path):
    path.unlink()


def holed(path):
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 3)
        file.write(bytes(min(1000, path.stat().st_size // 3)))


DAMAGES = [empty, cut, padded, missing, holed]
