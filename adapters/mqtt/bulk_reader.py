"""Reads a connection in large pieces. paho alone spends four system calls and a turn of the loop on each message."""

import time
from collections.abc import Callable
from io import BytesIO
from typing import Any, NamedTuple

READ_BYTES = 64 * 1024
PUBLISH, RETAIN = 0x30, 0x01  # the first byte of a PUBLISH packet at QoS 0
MORE_LENGTH = 0x80
LONGEST_HEADER_BYTES = 5


class Received(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    arrival_s: float  # Unix time


class BulkReader:
    """Takes over a paho client's reading before it connects. All but messages at QoS 0 is still paho's to handle."""

    def __init__(self, paho: Any, on_message: Callable[[Received], None]) -> None:
        self._on_message = on_message
        self._receive, self._paho_read = paho._sock_recv, paho.loop_read
        self._unread = bytearray()
        self._for_paho = BytesIO()
        self._ended = False
        paho._sock_recv, paho.loop_read = self._hand_over, self.read

    def read(self) -> None:
        try:
            piece = self._receive(READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            piece = b""
        self._unread += piece
        if not (piece and self._split(time.time())):
            self._ended = True
            self._paho_read()

    def _split(self, arrival_s: float) -> bool:
        """Pass on every whole packet. False if the bytes are not MQTT."""
        unread, start, size = self._unread, 0, len(self._unread)
        while start + 1 < size:
            body, length, shift, byte = start + 1, 0, 0, MORE_LENGTH
            while byte & MORE_LENGTH and body < size:
                if body - start == LONGEST_HEADER_BYTES:
                    return False
                byte = unread[body]
                length |= (byte & ~MORE_LENGTH) << shift
                body, shift = body + 1, shift + 7
            if byte & MORE_LENGTH or (end := body + length) > size:
                break
            if unread[start] & ~RETAIN != PUBLISH:
                self._for_paho = BytesIO(unread[start:end])
                self._paho_read()
            elif length < 2 or (payload := body + 2 + (unread[body] << 8 | unread[body + 1])) > end:
                return False
            else:
                topic = unread[body + 2 : payload].decode(errors="surrogateescape")
                self._on_message(Received(topic, bytes(unread[payload:end]), unread[start] != PUBLISH, arrival_s))
            start = end
        del unread[:start]
        return True

    def _hand_over(self, at_most: int) -> bytes:
        data = self._for_paho.read(at_most)
        if not (data or self._ended):
            raise BlockingIOError
        return data
