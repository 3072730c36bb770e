"""Discs name a language by ISO 639-1; Matroska and MP4 need ISO 639-2."""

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


def language_code(tag: str | None) -> str | None:
    """The bibliographic three-letter code. A tag that is not in the table stays as it is."""
    tag = (tag or "").strip().lower()
    return None if tag in ("", "und") else _CODES.get(tag, tag)
