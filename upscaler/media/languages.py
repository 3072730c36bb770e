"""Discs name a language by ISO 639-1; Matroska and MP4 need ISO 639-2."""

import re

_TABLE = """
af afr  am amh  ar ara  az aze  be bel  bg bul  bn ben  bo tib  br bre  bs bos  ca cat  cs cze
cy wel  da dan  de ger  el gre  en eng  eo epo  es spa  et est  eu baq  fa per  fi fin  fo fao
fr fre  fy fry  ga gle  gd gla  gl glg  gu guj  ha hau  he heb  hi hin  hr hrv  hu hun  hy arm
id ind  in ind  is ice  it ita  iw heb  ja jpn  ji yid  ka geo  kk kaz  kl kal  km khm  kn kan
ko kor  ku kur  ky kir  la lat  lb ltz  lo lao  lt lit  lv lav  mi mao  mk mac  ml mal  mn mon
mr mar  ms may  mt mlt  my bur  nb nob  ne nep  nl dut  nn nno  no nor  pa pan  pl pol  ps pus
pt por  ro rum  ru rus  sh hbs  si sin  sk slo  sl slv  so som  sq alb  sr srp  sv swe  sw swa
ta tam  te tel  tg tgk  th tha  tl tgl  tr tur  uk ukr  ur urd  uz uzb  vi vie  xh xho  yi yid
yo yor  zh chi  zu zul
ces cze  cym wel  deu ger  ell gre  eus baq  fas per  fra fre  hye arm  isl ice  kat geo
mkd mac  msa may  nld dut  ron rum  slk slo  sqi alb  zho chi
""".split()  # noqa: SIM905
_CODES = dict(zip(_TABLE[::2], _TABLE[1::2], strict=True))
_NAMED = """
english eng  french fre  francais fre  français fre  german ger  deutsch ger  spanish spa
espanol spa  español spa  italian ita  italiano ita  portuguese por  brazilian por  dutch dut
nederlands dut  swedish swe  danish dan  norwegian nor  finnish fin  icelandic ice  polish pol
czech cze  slovak slo  hungarian hun  romanian rum  bulgarian bul  croatian hrv  serbian srp
slovenian slv  greek gre  turkish tur  russian rus  ukrainian ukr  hebrew heb  arabic ara
persian per  hindi hin  thai tha  vietnamese vie  indonesian ind  chinese chi  japanese jpn
korean kor  catalan cat  estonian est  latvian lav  lithuanian lit  chs chi  cht chi  pob por
""".split()  # noqa: SIM905
# With the first name of each above, these name every language of the table.
_MORE_NAMES = """
afrikaans afr  amharic amh  azerbaijani aze  belarusian bel  bengali ben  tibetan tib  breton bre
bosnian bos  welsh wel  esperanto epo  basque baq  faroese fao  frisian fry  irish gle  gaelic gla
galician glg  gujarati guj  hausa hau  armenian arm  yiddish yid  georgian geo  kazakh kaz
greenlandic kal  khmer khm  kannada kan  kurdish kur  kyrgyz kir  latin lat  luxembourgish ltz
lao lao  maori mao  macedonian mac  malayalam mal  mongolian mon  marathi mar  malay may
maltese mlt  burmese bur  bokmål nob  nepali nep  nynorsk nno  punjabi pan  pashto pus
serbo-croatian hbs  sinhala sin  somali som  albanian alb  swahili swa  tamil tam  telugu tel
tajik tgk  tagalog tgl  urdu urd  uzbek uzb  xhosa xho  yoruba yor  zulu zul
""".split()  # noqa: SIM905
_NAMES = dict(zip((_NAMED + _MORE_NAMES)[::-2], (_NAMED + _MORE_NAMES)[-2::-2], strict=True))
_KNOWN = (
    {code: code for code in _CODES.values()}
    | _CODES
    | dict(zip(_NAMED[::2], _NAMED[1::2], strict=True))
)
_REGIONAL = re.compile(r"([a-z]{2,3})((?:[-_][a-z0-9]{2,8}){1,3})", re.ASCII | re.IGNORECASE)


def known_language(word: str) -> str | None:
    """From a code or a name."""
    return _KNOWN.get(word.lower())


def language_name(code: str) -> str:
    """In English. A code that is not in the table stays as it is."""
    return _NAMES[code].title() if code in _NAMES else code


def regional_tag(tag: str | None) -> str | None:
    """As BCP 47 writes it, such as pt-BR or zh-Hans; None if it names no more than a language."""
    if not (match := _REGIONAL.fullmatch((tag or "").strip())):
        return None
    code = language_code(match[1])
    short = (
        match[1].lower()
        if len(match[1]) == 2
        else next((two for two, three in _CODES.items() if three == code), match[1].lower())
    )
    parts = re.split("[-_]", match[2][1:])
    return "-".join([short, *({2: p.upper(), 4: p.title()}.get(len(p), p.lower()) for p in parts)])


def language_code(tag: str | None) -> str | None:
    """The bibliographic three-letter code. A tag that is not in the table stays as it is."""
    tag = (tag or "").strip().lower()
    tag = match[1] if (match := _REGIONAL.fullmatch(tag)) else tag
    return None if tag in ("", "und") else _CODES.get(tag, tag)
