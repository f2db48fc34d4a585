"""Task results as checksummed bytes. Unlike a pickle, reading them back runs no code."""

import json
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import xxhash

FRAME = struct.Struct("<QQQ")  # checksum, length of the outline, length of the arrays


def pack(value: Any) -> bytes:
    """Arrays, numbers, strings and None, nested in lists, tuples and dicts."""
    buffers: list[bytes] = []

    def outline(node: Any) -> Any:
        if isinstance(node, np.ndarray | np.generic):
            if node.dtype.hasobject or node.dtype.names:
                raise TypeError(f"a checkpoint cannot hold an array of type {node.dtype}")
            buffers.append(node.tobytes())
            return {"array" if isinstance(node, np.ndarray) else "scalar": [node.dtype.str, node.shape]}
        if type(node) in (list, tuple):
            return {type(node).__name__: [outline(item) for item in node]}
        if type(node) is dict:
            return {"dict": [[outline(key), outline(item)] for key, item in node.items()]}
        if node is None or isinstance(node, str | int | float):
            return node
        raise TypeError(f"a checkpoint cannot hold a {type(node).__name__}; use a plain tuple or dict")

    head = json.dumps(outline(value)).encode()
    body = b"".join([head, *buffers])
    return FRAME.pack(xxhash.xxh3_64_intdigest(body), len(head), len(body) - len(head)) + body


def _rebuild(body: bytes, offset: int) -> Any:
    def build(node: Any) -> Any:
        nonlocal offset
        if not isinstance(node, dict):
            return node
        ((kind, content),) = node.items()
        if kind == "dict":
            return {build(key): build(item) for key, item in content}
        if kind in ("list", "tuple"):
            items = [build(item) for item in content]
            return items if kind == "list" else tuple(items)
        array = np.ndarray(content[1], np.dtype(content[0]), body, offset).copy()
        offset += array.nbytes
        return array if kind == "array" else array[()]

    return build(json.loads(body[:offset]))


def unpack_all(file: BinaryIO) -> Iterator[Any]:
    """The values in a file, up to the first that a kill or a full disk left unfinished."""
    size = file.seek(0, 2)
    file.seek(0)
    while len(frame := file.read(FRAME.size)) == FRAME.size:
        checksum, head, arrays = FRAME.unpack(frame)
        if head + arrays > size - file.tell():
            return
        body = file.read(head + arrays)
        if xxhash.xxh3_64_intdigest(body) != checksum:
            return
        yield _rebuild(body, head)
