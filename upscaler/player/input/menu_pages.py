"""What is in the menu."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

from upscaler.filters.repairs import REPAIRS
from upscaler.media.disc import main_feature
from upscaler.media.read.source import Track
from upscaler.methods.restore.method import degradation_for
from upscaler.picture.frame import Margins
from upscaler.picture.time import format_time
from upscaler.player.input.commands import Commands
from upscaler.player.playback.track_choice import track_name
from upscaler.player.ui.menu import Items, MenuItem

ASPECTS = {
    "As the file says": None,
    "4:3": Fraction(4, 3),
    "16:9": Fraction(16, 9),
    "1.85:1": Fraction(185, 100),
    "2.35:1": Fraction(235, 100),
}
# Each parameter's name in the menu, and the values that are offered. The first is its default.
RESTORE_CHOICES: dict[str, tuple[str, Sequence[str | float]]] = {
    "softness": ("Sharpening", ["auto", 0, 0.5, 1, 1.5, 2, 2.5]),
    "noise": ("Noise removal", ["auto", 0, 1, 2, 4, 6, 9, 12]),
    "grain": ("Added grain", [0, 1, 2, 3, 5, "source"]),
    "resolution": ("True resolution", ["auto", "1", "0.75", "0.6", "0.5", "0.6x1"]),
    "content": ("Content", ["auto", "camera", "drawn"]),
    "effort": ("Effort", ["normal", "low", "high"]),
}


def _titles(commands: Commands) -> list[MenuItem]:
    source = commands.playback.source
    location, choose = source.location, commands.open_title
    if location.disc and not source.parts:
        kinds = main_feature.kinds(location.disc.titles)
        return [
            MenuItem(
                f"Title {number}",
                partial(choose, number),
                value=format_time(title.duration) if title.described else "",
                checked=number == location.title_number,
            )
            for number, title in location.disc.titles.items()
            if number == location.title_number or not kinds[number].is_spare
        ]
    return [
        MenuItem(
            each.name or f"Channel {n}", partial(choose, n), checked=n == source.header.channel
        )
        for n, each in enumerate(source.header.channels, 1)
        if not location.pipe
    ]


def _chapters(commands: Commands) -> list[MenuItem]:
    current = commands.chapters_begun() - 1
    return [
        MenuItem(
            chapter.title or f"Chapter {index + 1}",
            partial(commands.seek_chapter, index),
            value=format_time(chapter.start),
            checked=index == current,
        )
        for index, chapter in enumerate(commands.playback.source.timing.chapters)
    ]


def _tracks(
    tracks: list[Track], current: Track | None, choose: Callable[[Track | None], None]
) -> list[MenuItem]:
    return [
        MenuItem(
            track_name(track) if track else "Off",
            partial(choose, track),
            value=_track_facts(track) if track else "",
            checked=track == current,
        )
        for track in (*tracks, None)
        if tracks
    ]


def _track_facts(track: Track) -> str:
    if track.kind == "audio":
        return {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}.get(
            track.channels, f"{track.channels} channels"
        )
    return "file" if track.detail.startswith("from ") else ""


def _sound(commands: Commands) -> list[MenuItem]:
    return _tracks(commands.audio_tracks, commands.playback.audio, commands.choose_audio)


def _subtitles(commands: Commands) -> list[MenuItem]:
    shown = commands.state.subtitles if commands.state.subtitles_visible else None
    return _tracks(commands.subtitle_tracks, shown, commands.choose_subtitles)


def _playlist(commands: Commands) -> list[MenuItem]:
    playlist = commands.playlist
    return [
        MenuItem(Path(name).name or name, partial(playlist.go_to, n), checked=n == playlist.index)
        for n, name in enumerate(playlist.names)
        if playlist.names[1:]
    ]


def _methods(commands: Commands) -> list[MenuItem]:
    state = commands.state
    return [
        MenuItem(
            method.method.name,
            partial(commands.step_method, index - state.place_in_cycle),
            checked=index == state.place_in_cycle,
            stays_open=True,
        )
        for index, method in enumerate(state.method_cycle)
    ]


def _restore_values(commands: Commands, name: str) -> list[MenuItem]:
    method, values = commands.state.method, RESTORE_CHOICES[name][1]
    current = method.given.get(name, values[0])
    estimate = commands.display.warmup.finished_estimate(method)
    measured = ""
    if estimate and current == "auto":
        found = getattr(degradation_for(method, estimate), name)
        measured = "x".join(f"{each:g}" for each in found) if name == "resolution" else str(found)
    return [
        MenuItem(
            f"{value:g}" if isinstance(value, int | float) else value,
            partial(commands.set_restore_parameter, name, None if value == values[0] else value),
            value=measured if value == "auto" else "",
            checked=value == current,
            stays_open=True,
        )
        for value in dict.fromkeys([*values, current])
    ]


def _repairs(commands: Commands) -> list[MenuItem]:
    applied = [each.name for each in commands.playback.filters]
    rows = [
        MenuItem(
            name.capitalize(),
            partial(commands.set_repairs, sorted({*applied} ^ {name})),
            checked=name in applied,
            stays_open=True,
        )
        for name in REPAIRS
    ]
    return [
        MenuItem("None", partial(commands.set_repairs, []), checked=not applied, stays_open=True),
        *rows,
        MenuItem("Find what is needed", commands.find_repairs, stays_open=True),
    ]


def _crops(commands: Commands) -> list[MenuItem]:
    current = commands.state.picture.crop
    names: dict[Margins | str | None, str] = {None: "None", "auto": "Black bars"}
    return [
        MenuItem(
            names.get(crop, "As given"),
            partial(commands.change_picture, crop=crop),
            checked=crop == current,
            stays_open=True,
        )
        for crop in dict.fromkeys([*names, commands.options.picture.crop, current])
    ]


def _aspects(commands: Commands) -> list[MenuItem]:
    current = commands.state.picture.aspect
    own = {} if current in ASPECTS.values() else {"As given": current}
    return [
        MenuItem(
            name,
            partial(commands.change_picture, aspect=aspect),
            checked=aspect == current,
            stays_open=True,
        )
        for name, aspect in (ASPECTS | own).items()
    ]


def _pages(pages: dict[str, Items]) -> list[MenuItem]:
    """Make a row for each page that has items, with what is chosen there."""
    return [
        MenuItem(name, page=page, value=", ".join(each.label for each in items if each.checked))
        for name, page in pages.items()
        if (items := page())
    ]


def _picture(commands: Commands) -> list[MenuItem]:
    pages: dict[str, Items] = {"Method": partial(_methods, commands)}
    if commands.state.method.needs_degradation():
        for name, (label, _) in RESTORE_CHOICES.items():
            pages[label] = partial(_restore_values, commands, name)
    if commands.playback.can_seek:
        pages |= {"Repairs": partial(_repairs, commands), "Crop": partial(_crops, commands)}
    split = MenuItem(
        "Compare, side by side",
        commands.toggle_split,
        checked=commands.state.split,
        stays_open=True,
    )
    return [*_pages(pages | {"Aspect": partial(_aspects, commands)}), split]


def main_page(commands: Commands) -> list[MenuItem]:
    pages = {
        "Titles": _titles,
        "Chapters": _chapters,
        "Sound": _sound,
        "Subtitles": _subtitles,
        "Playlist": _playlist,
    }
    return [
        *_pages({name: partial(page, commands) for name, page in pages.items()}),
        MenuItem(
            "Picture", page=partial(_picture, commands), value=commands.state.method.method.name
        ),
        MenuItem("Copy the transcode command", commands.give_transcode_command),
        MenuItem("Keys", commands.toggle_key_list, value="?"),
        MenuItem("Quit", commands.playlist.stop, value="q"),
    ]


def toggle_menu(commands: Commands, corner: tuple[float, float] | None = None) -> None:
    state = commands.state
    state.panel = ""
    if state.menu.is_open:
        state.menu.close()
    else:
        state.menu.open(partial(main_page, commands), corner)
