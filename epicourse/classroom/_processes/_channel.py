"""Messages of bounded size over a socket: four bytes of length, then JSON."""

import json
import socket
import time
from typing import Any

MAX_MESSAGE = 64_000_000


class Channel:
    """Raises TimeoutError after `deadline`, and ConnectionError if the other end goes or talks nonsense."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.deadline: float | None = None

    def _set_timeout(self) -> None:
        left = None if self.deadline is None else self.deadline - time.monotonic()
        if left is not None and left <= 0:
            raise TimeoutError
        self.socket.settimeout(left)

    def _exactly(self, size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            self._set_timeout()
            if not (more := self.socket.recv(min(size - len(data), 2**20))):
                raise ConnectionError("the process ended")
            data += more
        return data

    def read(self, limit: int = MAX_MESSAGE) -> bytearray:
        if (size := int.from_bytes(self._exactly(4))) > limit:
            raise ConnectionError("a message is too long")
        return self._exactly(size)

    def write(self, data: bytes | bytearray) -> None:
        if len(data) > MAX_MESSAGE:
            raise OverflowError(f"A value is over the limit of {MAX_MESSAGE:,} bytes.")
        self._set_timeout()
        self.socket.sendall(len(data).to_bytes(4) + data)

    def send(self, message: Any) -> None:
        self.write(json.dumps(message).encode())

    def receive(self, limit: int = MAX_MESSAGE) -> Any:
        try:
            return json.loads(self.read(limit))
        except (ValueError, RecursionError):
            raise ConnectionError("a message is damaged") from None
