"""The user's settings as the defaults of one command line."""

import inspect
import os.path
import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from upscaler.cli.config_file import Setting, read_settings
from upscaler.errors import UsageError, unknown
from upscaler.system.host import settings_folder

FILE_NAME = "config.toml"
# These commands tell what a transcode would do, so they follow its settings too.
_FOLLOWS_TRANSCODE = {"info": {"json"}, "preview": {"json", "overwrite", "method"}}
# A setting gives way to these flags, and to nearer settings, since the two do not go together.
_GIVES_WAY_TO = {
    "--size": {"--scale"},
    "--scale": {"--size", "--reference"},
    "--degrade": {"--reference"},
    "--backend": {"--device"},
    "--device": {"--backend"},
}
_FOR_ENCODERS = {"--codec", "--crf", "--preset", "--encoder-option"}


def _options(command: Any) -> dict[str, Any]:
    return {flag: p for p in command.params for flag in p.opts if flag.startswith("--")}


def _check_keys(settings: Sequence[Setting], commands: Mapping[str, Any]) -> None:
    for setting in settings:
        if isinstance(setting.value, dict) and not setting.section:
            raise setting.wrong(unknown("section", setting.key, commands))
        own = [commands[setting.section]] if setting.section else commands.values()
        flags = {flag for command in own for flag in _options(command)}
        if setting.flag not in flags:
            what = f"[{setting.section}] setting" if setting.section else "setting"
            raise setting.wrong(unknown(what, setting.key, sorted(flag[2:] for flag in flags)))


def _value(setting: Setting, option: Any, kind: Any) -> object:
    """As the flag would have given it."""
    value = setting.value
    values = value if isinstance(value, list) and option.multiple else [value]
    if option.is_flag:
        if not isinstance(value, bool):
            raise setting.wrong(f"{setting.key} is true or false, without quotes")
        return value
    if any(isinstance(each, bool | list | dict) for each in values):
        raise setting.wrong(f"{setting.key} takes {option.metavar}, not {value!r}")
    texts = [os.path.expanduser(str(each)) for each in values]  # noqa: PTH111
    number = next((each for each in (int, float) if each in (kind, *get_args(kind))), str)
    try:
        return texts if option.multiple else number(texts[0])
    except ValueError:
        raise setting.wrong(f"{setting.key} takes a number, not {value!r}") from None


def _displaced(flags: Mapping[str, Any]) -> set[str]:
    """The settings that would contradict these flags."""
    displaced = {key for key, rivals in _GIVES_WAY_TO.items() if rivals & flags.keys()}
    output = str(flags.get("--output") or "")
    extension = os.path.splitext(output)[1].lower()  # noqa: PTH122
    if output == "-" or (extension and not os.path.isdir(output)):  # noqa: PTH112
        displaced.add("--format")
    if output == "-":
        displaced.add("--json")
    if output == "-" or ".y4m" in (extension, f".{flags.get('--format')}"):
        displaced |= _FOR_ENCODERS
    displaced |= {
        "copy": {"--audio-bitrate", "--stereo", "--audio-channel"},
        "flac": {"--audio-bitrate"},
        "pcm": {"--audio-bitrate"},
    }.get(str(flags.get("--audio-codec")), set())
    return displaced | flags.keys()


class Defaults:
    """Flags come first, then the command's section, and then the top of the file."""

    def __init__(self, commands: Mapping[str, Any], name: str, words: Sequence[str]) -> None:
        self.values: dict[str, object] = {}
        self._used: dict[str, Setting] = {}
        settings = read_settings(settings_folder() / FILE_NAME, set(commands))
        _check_keys(settings, commands)
        if not settings:
            return
        options = _options(commands[name])
        declared = inspect.signature(commands[name].callback).parameters
        context = commands[name].make_context(name, list(words), resilient_parsing=True)
        given = {
            flag: context.params.get(option.name)
            for flag, option in options.items()
            if getattr(context.get_parameter_source(option.name), "name", "") == "COMMANDLINE"
        }
        for section in (name, "transcode", "") if name in _FOLLOWS_TRANSCODE else (name, ""):
            apart = _FOLLOWS_TRANSCODE[name] if section not in (name, "") else set()
            usable = options.keys() - _displaced(given) - {f"--{key}" for key in apart}
            for setting in (s for s in settings if s.section == section and s.flag in usable):
                option = options[setting.flag]
                kind = get_args(declared[option.name].annotation)[0]
                given[setting.flag] = self.values[option.name] = _value(setting, option, kind)
                self._used[option.name] = setting

    def blamed(self, error: UsageError) -> UsageError:
        """Add the line of the setting that caused an error, if one did."""
        if error.option:
            setting = self._used.get(error.option)
            return setting.wrong(error) if setting else error
        # An error about several options names their flags.
        flags = re.findall(r"--[a-z-]+", str(error))
        named = (setting for setting in self._used.values() if setting.flag in flags)
        return next((setting.wrong(error) for setting in named), error)
