import pytest

from tests import tools
from tests.tools import cues, info, make, pattern, streams, transcode
from upscaler.media.subtitles.files.code_pages import decoded_text
from upscaler.media.subtitles.files.find_files import search

SRT = "1\n00:00:00,200 --> 00:00:00,900\nCafé <i>crème</i>\n2\n\n"
SRT += "2\n00:00:01,000 --> 00:00:01,500\nFrom 1:02:03,4 to 1:02:05,6\n"
EXPECTED = [(0.2, 0.9, "Café <i>crème</i>\n2"), (1.0, 1.5, "From 1:02:03,4 to 1:02:05,6")]
VTT = "WEBVTT\n\nNOTE by me\n\nfirst\n00:00.200 --> 00:00.900 line:0\nCafé\n"
ASS = (
    "[Script Info]\nScriptType: v4.00+\n\n[Events]\n"
    "Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
    "Dialogue: 0,0:00:00.20,0:00:00.90,Default,,0,0,0,,Café\n"
)


@pytest.fixture
def film(tmp_path, tmp_path_factory):
    made = tmp_path_factory.getbasetemp() / "film for subtitles.avi"
    if not made.exists():
        make(made, pattern(2))
    (path := tmp_path / "Film.avi").write_bytes(made.read_bytes())
    return path


@pytest.mark.parametrize(
    "data",
    [
        SRT.encode(),
        SRT.replace("\n", "\r\n").encode("utf-8-sig"),
        SRT.replace("\n", "\r").encode("utf-16"),
        SRT.encode("utf-16-be"),
        SRT.replace("\n", "\r\r\n").encode("cp1252") + b"\x1a",
        (
            "\n\n" + SRT.replace("1\n00:00:00,200 -->", "0:0:0.2->").replace("\n2\n00", "\n77 \n00")
        ).encode(),
        "\n".join(SRT.replace("2\n\n", "2\n\n|").split("|")[::-1]).encode(),
    ],
    ids=["plain", "windows", "mac utf-16", "no mark", "dos", "sloppy", "out of order"],
)
def test_srt_as_people_save_it(tmp_path, film, data):
    (tmp_path / "film.SRT").write_bytes(data)
    assert cues(transcode(film, tmp_path / "out.mkv")) == EXPECTED


@pytest.mark.parametrize(
    ("name", "text"), [("film.vtt", VTT), ("film.ass", ASS), ("film.srt", ASS)]
)
@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_other_formats(tmp_path, film, name, text, extension):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert cues(transcode(film, tmp_path / f"out.{extension}", "--start 0.4")) == [(0, 0.5, "Café")]


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("café", "cp1252"),
        ("¿Qué pasó, señor? – Está bien.", "cp1252"),  # noqa: RUF001
        ("Größe: schön übel", "cp1252"),
        ("Příliš žluťoučký kůň", "cp1250"),
        ("Dziękuję, już późno, idź stąd", "cp1250"),
        ("Teşekkür ederim, çok sağ ol. Işık açık.", "cp1254"),  # noqa: RUF001
        ("Привет, как твои дела сегодня? Я очень рад тебя видеть.", "cp1251"),
        ("Καλημέρα, τι κάνεις σήμερα; Χαίρομαι πολύ που ήρθες.", "cp1253"),
        ("こんにちは。今日はいい天気ですね。どこへ行きますか。", "cp932"),
    ],
)
def test_legacy_code_pages_are_guessed(text, page):
    whole = f"1\n00:00:01,000 --> 00:00:02,000\n{text}\n"
    assert decoded_text(whole.encode(page), None, None) == (whole, page)


@pytest.mark.parametrize(
    ("language", "text", "page"),
    [
        ("pol", "Cześć, oni mają coś dla ciebie, już późno.", "iso8859_2"),
        ("cze", "Byl to nejlepší den mého života.", "iso8859_2"),
        ("hrv", "Koča", "cp1250"),
        ("hun", "Tűz van, jöjjön elő!", "cp1250"),
        ("ger", "Schöne Grüße für Jürgen", "cp850"),
        ("gre", "Άσε με ήσυχο.", "iso8859_7"),
        ("jpn", "もう遅いから家に帰ろう。", "euc_jp"),
        ("kor", "안녕하세요. 오늘 날씨가 좋네요.", "cp949"),
        ("chi", "我們今天晚上去看電影好不好", "cp950"),
        ("chi", "我们今天晚上去看电影好不好", "gb18030"),
        ("rus", "Пойдём домой, уже поздно.", "cp866"),
        ("rus", "Пойдём домой, уже поздно.", "koi8_r"),
        ("rus", "ЧТО ТЫ ЗДЕСЬ ДЕЛАЕШЬ", "cp1251"),
        ("eng", "¶¶ La la la ¶¶", "cp1252"),
        ("heb", "שלום, מה שלומך היום", "cp1255"),
        ("ara", "مرحبا، كيف حالك اليوم", "cp1256"),
        ("eng", "Привет, как твои дела сегодня?", "cp1251"),
        (None, "Пойдём домой, потому что уже поздно.", "cp866"),
        (None, "안녕하세요. 오늘 날씨가 정말 좋네요. 어디 가세요?", "cp949"),
        (None, "我们今天晚上去看电影好不好，我觉得这个很不错。", "gb18030"),  # noqa: RUF001
    ],
)
def test_a_language_guides_the_guess(language, text, page):
    assert decoded_text(text.encode(page), None, language)[0] == text


def test_a_guess_is_said_and_can_be_overruled(tmp_path, film, capsys):
    (tmp_path / "film.srt").write_bytes("1\n00:00:00,200 --> 00:00:00,900\nKoča\n".encode("cp1250"))
    assert "film.srt is read as cp1252, by a guess" in info(capsys, film)["warnings"][0]
    assert cues(transcode(film, tmp_path / "out.mkv", "--subtitle-encoding cp1250"))[0][2] == "Koča"


def test_which_files_belong_to_a_video(tmp_path):
    ours = {
        "FILM.EN.srt": ("eng", None, 0),
        "film (French).ass": ("fre", None, 0),
        "film.avi.srt": (None, None, 0),
        "film.pt-br.forced.vtt": ("por", "pt-BR", 0x40),
        "film_ger_sdh.srt": ("ger", None, 0x80),
    }
    for name in (
        *ours,
        "film.avi",
        "film 2.srt",
        "filmen.srt",
        "film.cut.avi",
        "film.cut.srt",
        "a.srt",
    ):
        (tmp_path / name).touch()
    film = tmp_path / "film.avi"
    assert {each.path.name: each.labels[:3] for each in search(film) if not each.objection} == ours


def touched(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


@pytest.mark.parametrize(
    ("name", "language"),
    [
        ("Subs/Film.srt", None),
        ("subtitles/2_English.srt", "eng"),
        ("Subs/Film/3_French.srt", "fre"),
        ("Film_track3_[eng].srt", "eng"),
        ("Film - English subtitles.srt", "eng"),
        ("Film.de.smi", "ger"),
        ("Subs/English/Film.srt", "eng"),
        ("Film.No.SDH.en.srt", "eng"),
        ("Film.sup", None),
        ("Film.sub", None),
        ("English.srt", "eng"),
    ],
)
def test_the_places_and_names_that_people_use(tmp_path, name, language):
    touched(tmp_path, "Film.mkv", "Film-1080p.mkv", "Film.de.ac3", "Film.de.zip", name)
    found = [
        (each.path, each.labels.language, each.objection) for each in search(tmp_path / "Film.mkv")
    ]
    assert found == [(tmp_path / name, language, "")]


@pytest.mark.parametrize("others", [[], ["Show S01E02 720p.mkv"]])
@pytest.mark.parametrize("name", ["Subs/Show S01E02 720p.en.srt", "Subs/It.Follows.srt"])
def test_another_videos_file_is_never_taken(tmp_path, others, name):
    touched(tmp_path, "Show S01E01 720p.mkv", name, "Subs/Show.S01E01.720p.srt", *others)
    taken = [f.path.name for f in search(tmp_path / "Show S01E01 720p.mkv") if not f.objection]
    assert taken == ["Show.S01E01.720p.srt"]


def test_an_accent_may_be_stored_either_way(tmp_path):
    touched(tmp_path, "Am\xe9lie.mkv", "Ame\u0301lie.fr.srt")
    assert [(f.labels.language, f.objection) for f in search(tmp_path / "Am\xe9lie.mkv")] == [
        ("fre", "")
    ]


def test_an_episode_takes_only_its_own(tmp_path):
    touched(tmp_path, "E1.mkv", "E10.mkv", "Subs/E10/2_English.srt", "Subs/E10.srt", "E10.srt")
    touched(tmp_path, "Subs/E1/2_English.srt")
    assert [each.path for each in search(tmp_path / "E1.mkv")] == [
        tmp_path / "Subs/E1/2_English.srt"
    ]


@pytest.mark.parametrize("given", ["Movie", "Movie/VIDEO_TS"])
@pytest.mark.parametrize("name", ["Movie.srt", "Movie/Movie.en.srt", "Movie/Subs/English.srt"])
def test_beside_a_discs_folder(tmp_path, given, name):
    touched(tmp_path, "Movie/VIDEO_TS/VTS_01_1.VOB", "Other.srt", name)
    assert [(f.path, f.objection) for f in search(tmp_path / given)] == [(tmp_path / name, "")]


def test_a_likely_file_that_is_not_used_is_named(tmp_path, film, capsys):
    touched(tmp_path, "Film.ttml", "Some.Release.srt", "Film.txt", "readme.txt")
    assert info(capsys, film)["warnings"] == [
        "Film.ttml is not used, since .ttml files cannot be read",
        "Some.Release.srt is not used, since its name is not the video's; --subtitle-file adds it",
    ]


def test_languages_and_named_files(tmp_path, film):
    (tmp_path / "film.fr.forced.srt").write_text(SRT, encoding="utf-8")
    (other := tmp_path / "my other.de.vtt").write_text(VTT, encoding="utf-8")
    found = streams(transcode(film, tmp_path / "out.mkv", "--subtitle-file", [other]), "subtitle")
    assert [(s["tags"]["language"], s["disposition"]["forced"]) for s in found] == [
        ("fre", 1),
        ("ger", 0),
    ]


def test_an_unreadable_file_is_named(tmp_path, film, capsys):
    (bad := tmp_path / "film.srt").write_text("nothing here")
    (tmp_path / "film.idx").touch()
    assert info(capsys, film)["warnings"] == [
        "film.idx: its .sub file is missing, so it is left out",
        "film.srt: it holds no SubRip, SubStation Alpha, WebVTT, MicroDVD or SAMI subtitles, "
        "so it is left out",
    ]
    assert tools.upscaler("info", film, "--subtitle-file", bad) == 1


@pytest.mark.parametrize(("name", "shown"), [("film.srt", 0), ("film.default.srt", 1)])
def test_mp4_does_not_switch_subtitles_on(tmp_path, film, name, shown):
    (tmp_path / name).write_text(SRT, encoding="utf-8")
    (found,) = streams(transcode(film, tmp_path / "out.mp4"), "subtitle")
    assert found["disposition"]["default"] == shown


def test_a_stray_byte_leaves_a_short_file_utf8():
    text, guess = decoded_text("Über die Straße, schön für später".encode() + b"\x92", None, None)
    assert (text, guess) == ("Über die Straße, schön für später\u2019", "utf-8")
