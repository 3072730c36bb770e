"""What the user asked of one transcode, checked as far as it can be without the input."""

import os
from dataclasses import dataclass, replace

from upscaler.inputs.joining import InputPart
from upscaler.media.write.containers import container_for
from upscaler.media.write.plan_audio import require_audio_codec
from upscaler.media.write.plan_encoding import encoder_for, encoder_settings
from upscaler.options.source import file_name
from upscaler.options.transcode import TranscodeOptions
from upscaler.picture.time import TimeRange


@dataclass(frozen=True, kw_only=True)
class Request(TranscodeOptions):
    """A transcode's options, with its input and its output."""

    input: str
    output: str
    parts: tuple[InputPart, ...] = ()
    """The inputs to join, of which `input` is the first."""

    @classmethod
    def of(
        cls,
        input: str | os.PathLike[str],
        output: str | os.PathLike[str],
        options: TranscodeOptions,
    ) -> "Request":
        """Check the options against the kind of output."""
        input, output = file_name(input), file_name(output)
        container = container_for(output)
        encoder_settings(options.encoder, encoder_for(options.encoder, container).name)
        require_audio_codec(container, options.audio_options.audio_codec)
        options = replace(options, engine=options.engine.for_method(options.picture.method))
        return cls(input=input, output=output, **vars(options))

    @property
    def label(self) -> str:
        """What messages call the input."""
        if self.parts[1:] and all(part.name == self.input and part.title for part in self.parts):
            return f"{self.input}, titles {', '.join(str(part.title) for part in self.parts)}"
        return f"{self.input} and {len(self.parts) - 1} more" if self.parts[1:] else self.input

    @property
    def span(self) -> TimeRange:
        return self.trim.span
