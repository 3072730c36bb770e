import av

from upscaler.media.write.encode_video import OutputFrameRing
from upscaler.picture.frame import Format, PixelFormat, Size


def test_samples_that_an_encoder_still_holds_are_not_drawn_over():
    ring = OutputFrameRing(Format(Size(32, 16), PixelFormat("grey")), 1)
    (first := ring.take(0, 1)).planes[0][:] = 10
    holder = av.filter.Graph()
    source = holder.add("buffer", video_size="32x16", pix_fmt="gray", time_base="1")
    holder.link_nodes(source, holder.add("buffersink")).configure()
    holder.vpush(first.frame)
    (second := ring.take(1, 1)).planes[0][:] = 20
    assert (holder.vpull().to_ndarray() == 10).all()
    assert (second.frame.to_ndarray() == 20).all()
