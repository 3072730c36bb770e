"""Sound at another speed and the same pitch, by FFmpeg's atempo."""

from fractions import Fraction

import av
import numpy as np

# The filter takes no less, and above the greater it skips samples instead of blending them.
_SLOWEST_STAGE, _FASTEST_STAGE = 0.5, 2.0


class Tempo:
    """Samples are rows of floats, one for each channel."""

    def __init__(self, speed: float, layout: str, rate: int) -> None:
        self._layout, self._rate, self._graph = layout, rate, av.filter.Graph()
        stages = [speed] if _SLOWEST_STAGE <= speed <= _FASTEST_STAGE else [speed**0.5] * 2
        self._graph.link_nodes(
            self._graph.add_abuffer(
                sample_rate=rate, format="flt", layout=layout, time_base=Fraction(1, rate)
            ),
            *(self._graph.add("atempo", str(stage)) for stage in stages),
            self._graph.add("abuffersink"),
        ).configure()

    def push(self, samples: np.ndarray) -> list[np.ndarray]:
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", self._layout)
        frame.sample_rate = self._rate
        self._graph.push(frame)
        ready = []
        try:
            while True:
                ready.append(self._graph.pull().to_ndarray().reshape(-1, samples.shape[1]))
        except BlockingIOError:
            return ready
