"""Hands lines to a thread that writes them, so that a slow disk or pipe never holds up the loop."""

import threading
from collections import deque
from collections.abc import Callable

_BACKLOG = 100_000
_WRITE_SECONDS = 0.05
_PATIENCE = 5.0


class BackgroundWriter:
    """With `lossless`, as in virtual time, a full backlog makes the caller wait."""

    def __init__(self, write: Callable[[str], object], *, lossless: bool = False) -> None:
        self.failure: OSError | None = None
        self._write = write
        self._lossless = lossless
        self._lines: deque[str] = deque()
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="pvemu-writer", daemon=True)
        self._thread.start()

    def put(self, line: str) -> None:
        if self.failure is None:
            self._lines.append(line)
            if len(self._lines) > _BACKLOG:
                if self._lossless:
                    self.flush()
                else:
                    self._give_up()

    def close(self) -> bool:
        """Whether the thread has finished. One that is stuck in a write is left behind."""
        self._closing.set()
        self._thread.join(_PATIENCE)
        if self._thread.is_alive():
            self._give_up()
        return not self._thread.is_alive()

    def _give_up(self) -> None:
        self.failure = self.failure or TimeoutError(0, "it has stopped taking data")

    def _work(self) -> None:
        while not self._closing.wait(_WRITE_SECONDS):
            self.flush()
        self.flush()

    def flush(self) -> None:
        with self._writing:
            text = "".join(self._lines.popleft() for _ in range(len(self._lines)))
            if text and self.failure is None:
                try:
                    self._write(text)
                except OSError as error:
                    self.failure = error
