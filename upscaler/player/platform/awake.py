"""Keeping the screen from sleeping while a film plays."""

from contextlib import ExitStack, suppress

from upscaler.system.thread_pool import ThreadPool

CLOSING_SECONDS = 1.0


class ScreenSaverInhibitor:
    """Asking the desktop may take a while, so it is done on a thread."""

    def __init__(self) -> None:
        self._thread, self._held, self._wanted = ThreadPool(1), ExitStack(), False

    def keep(self, wanted: bool) -> None:
        if wanted != self._wanted:
            self._wanted = wanted
            self._thread.submit(self._hold if wanted else self._held.close)

    def close(self) -> None:
        self.keep(False)
        with suppress(TimeoutError):
            self._thread.submit(bool).result(CLOSING_SECONDS)

    def _hold(self) -> None:
        from wakepy import keep

        self._held.enter_context(keep.presenting(on_fail="pass"))
