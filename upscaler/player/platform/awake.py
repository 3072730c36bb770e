"""Keeping the screen from sleeping while a film plays."""

import logging
from contextlib import ExitStack, suppress

from upscaler.system.thread_pool import ThreadPool

CLOSING_SECONDS = 1.0

log = logging.getLogger("upscaler")


class ScreenSaverInhibitor:
    """Asking the desktop may take a while, so it is done on a thread."""

    def __init__(self) -> None:
        self._thread, self._held, self._wanted = ThreadPool(1), ExitStack(), False
        self._has_failed = False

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

        mode = self._held.enter_context(keep.presenting(on_fail="pass"))
        if not (mode.active or self._has_failed):
            self._has_failed = True
            log.info("this desktop cannot be asked to keep the screen on")
