"""What ends each command's help."""

EXAMPLES = {
    "play": ["film.vob -m auto", "clips/ --fullscreen", "Film.iso --title 2 --subtitles eng"],
    "transcode": [
        "film.vob -m restore",
        "Series.iso --title episodes -o episodes/",
        "tape.avi -o clip.mp4 --start 1:30 --end 2:00",
    ],
    "preview": ["film.vob --report preview.html", "film.vob -m restore -m restore:effort=high"],
    "image": ["scan.tif -o large.tif", "photos/ -o large/ -m restore --scale 4"],
    "info": ["Film.iso", "tape.avi --format mp4 --json"],
    "compare": ["photos/ --scale 3", "hd.mp4 --degrade mpeg2 --report report.html"],
    "bench": ["-m nohalo -m restore", "film.vob -s 4k --backend cpu"],
    "methods": ["", "--json"],
    "devices": ["", "--test"],
}


def epilog(command: str) -> str:
    lines = (f"  upscaler {command} {words}".rstrip() for words in EXAMPLES[command])
    # The mark keeps the lines from being filled into a paragraph.
    return "\n".join(["\b", "Examples:", *lines])
