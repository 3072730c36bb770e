"""The commands that choose the method, its parameters and the repairs."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from upscaler.filters.repairs import NOTHING_FOUND, filters_for
from upscaler.inputs.open_input import OpenedInput
from upscaler.methods.restore.method import MAX_SOFTNESS, degradation_for
from upscaler.methods.restore.resolution import FULL
from upscaler.picture.arithmetic import clamp
from upscaler.player.input.file_commands import FileCommands
from upscaler.player.playback.item import start_repair_survey
from upscaler.player.state import NOTICE_SECONDS
from upscaler.player.transcode_command import transcode_command

log = logging.getLogger("upscaler")


@dataclass(kw_only=True)
class PictureCommands(FileCommands):
    """Changes how one file's picture is made."""

    repair_survey: Future[OpenedInput] | None = None
    _asked_for_repairs: bool = False

    def step_method(self, step: int) -> None:
        state = self.state
        state.method = state.method_cycle[(state.place_in_cycle + step) % len(state.method_cycle)]
        state.show_osd(f"{state.method.label}: {state.method.method.summary}")

    def change_softness(self, change: float) -> None:
        """Change restore's softness, from the measured one at first."""
        method = self.state.method
        if not method.needs_degradation():
            self.state.show_osd("softness belongs to restore; Tab changes the method")
        elif estimate := self.display.warmup.finished_estimate(method):
            softness = degradation_for(method, estimate).softness + change
            self.set_restore_parameter("softness", round(clamp(softness, 0.0, MAX_SOFTNESS), 2))

    def set_restore_parameter(self, name: str, value: str | float | None) -> None:
        """None is its default."""
        state, method = self.state, self.state.method
        # The method may have changed under an open page of the menu.
        if not method.needs_degradation():
            return
        estimate = self.display.warmup.finished_estimate(method)
        measured = estimate.resolution if estimate else FULL
        state.retune(**{name: value})
        if name == "resolution":
            state.has_pinned_resolution = False
        elif name == "softness" and value is None:
            state.unpin_resolution()
        elif name == "softness" and measured != FULL and "resolution" not in method.given:
            # A softness that is given alone would go back to the full resolution.
            state.retune(resolution="{:g}x{:g}".format(*measured))
            state.has_pinned_resolution = True
        state.show_osd(f"{name} as usual" if value is None else f"{name} {value}")

    def change_picture(self, **changes: Any) -> None:
        self.state.picture = replace(self.state.picture, **changes)

    def give_transcode_command(self) -> None:
        repairs = [each.name for each in self.playback.filters]
        command = transcode_command(self.item.inputs, repairs, self.state, self.options)
        self.window.set_clipboard(command)
        log.info("%s", command)
        self.state.show_osd(f"copied, and printed in the terminal: {command}", NOTICE_SECONDS)

    def toggle_repairs(self) -> None:
        if not self.playback.can_seek:
            self.state.show_osd("a pipe cannot change its repairs")
        elif self.playback.filters or self.repair_survey:
            self.set_repairs([])
        elif names := self.item.opened.repairs or self._repairs_by_flag:
            self.set_repairs(names)
            self.state.repairs = None
        else:
            self.find_repairs()

    @property
    def _repairs_by_flag(self) -> Sequence[str]:
        wanted = self.options.picture.wanted_repair
        return () if wanted == "auto" else wanted

    def find_repairs(self) -> None:
        self._asked_for_repairs = True
        self.repair_survey = start_repair_survey(self.item.opened.with_repairs(()))
        self.repair_survey.add_done_callback(lambda _: self.window.wake())
        self.state.show_osd("looking for what to repair", NOTICE_SECONDS)

    def set_repairs(self, names: Sequence[str], message: str = "") -> None:
        self.repair_survey = None
        self.state.repairs = tuple(names)
        if (filters := filters_for(names)) or self.playback.filters:
            self.playback.set_filters(filters)
        self.state.show_osd(
            message or (f"repairing {', '.join(names)}" if names else "repairs off")
        )

    def take_surveyed_repairs(self) -> None:
        """Turn the repairs on, if a survey for them has just ended."""
        if not (self.repair_survey and self.repair_survey.done()):
            return
        opened = self.repair_survey.result()
        self.repair_survey = None
        if opened.repairs:
            self.playback.set_filters(opened.video.filters)
            self.state.show_osd(f"repairing {', '.join(opened.repairs)}")
            self.state.repairs = "found" if self._asked_for_repairs else self.state.repairs
        elif self._asked_for_repairs:
            self.state.show_osd(f"found {NOTHING_FOUND}")
