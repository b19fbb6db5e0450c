"""Which languages have number words, their codes, and how to tell one from a lexicon."""

from collections.abc import Collection

from lvwfst.base.problems import OptionError, option
from lvwfst.text.casing import upper
from lvwfst.text.tables import word_set

ENGLISH, NO_LANGUAGE = "en", "none"
# The name under which unicode-rbnf has each language's rules, and then its other codes
_CODES = """
    af afr, ak aka, am amh, ar ara arb, az aze azj, be bel, bg bul, bs bos, ca cat, ccp, chr, cs ces cze, cy cym wel,
    da dan, de deu ger, ee ewe, el ell gre, en eng, eo epo, es spa, et est, fa fas per pes, ff ful, fi fin, fil tl tgl,
    fo fao, fr fra fre, ga gle, he heb, hi hin, hr hrv, hu hun, hy hye arm, id ind, is isl ice, it ita, ja jpn,
    ka kat geo, kk kaz, kl kal, km khm, ko kor, ky kir, lb ltz, lo lao, lrc, lt lit, lv lav, mk mkd mac, ms msa may,
    mt mlt, my mya bur, ne nep, nl nld dut, nn nno, no nor nb nob, pl pol, pt por, qu que, ro ron rum, ru rus, se sme,
    sk slk slo, sl slv, sq sqi alb, sr srp, su sun, sv swe, sw swa swh, ta tam, th tha, tr tur, uk ukr, vec, vi vie,
    yue, zh zho chi cmn, zu zul
"""
_BY_CODE = {code: codes.split()[0] for codes in _CODES.split(",") for code in codes.split()}
# Regions and scripts whose numbers differ
_VARIANTS = {
    name.lower(): name for name in ("de_CH", "fa_AF", "fr_BE", "fr_CH", "pt_PT", "sr_Latn", "yue_Hans", "zh_Hant")
}
_VARIANTS |= {"zh_tw": "zh_Hant", "zh_hk": "zh_Hant"}
# These write 1,234.5, and the others 1.234,5 or 1 234,5.
WITH_DECIMAL_POINT = word_set(
    "ak am ar ccp chr cy de_CH ee en fa fa_AF fil ga he hi ja km ko lrc ms mt my ne qu sw ta th yue yue_Hans zh "
    "zh_Hant zu"
)

# A few number words of each language. Where two have the same ones, a common word tells them apart.
TELLING_WORDS = {
    "ar": "ثلاثة أربعة خمسة سبعة ثمانية تسعة عشرون",
    "bg": "три четири пет седем осем девет двайсет",
    "ca": "tres quatre cinc set vuit nou vint",
    "cs": "tři čtyři pět sedm osm devět dvacet",
    "da": "tre fire fem syv otte ni tyve",
    "de": "zwei drei vier fünf sieben acht neun",
    "el": "δύο τρία τέσσερα πέντε επτά οκτώ εννέα",
    "es": "dos tres cuatro cinco siete ocho nueve",
    "fa": "سه چهار پنج هفت هشت نه بیست",
    "fi": "kaksi kolme neljä viisi seitsemän kahdeksan yhdeksän",
    "fr": "deux trois quatre cinq sept huit neuf",
    "he": "שתיים שלוש ארבע חמש שבע שמונה תשע",
    "hi": "दो तीन चार पाँच सात आठ नौ",
    "hr": "dva tri četiri pet sedam osam devet",
    "hu": "kettő három négy öt hét nyolc kilenc",
    "id": "dua tiga empat lima tujuh delapan sembilan",
    "it": "due tre quattro cinque sette otto nove",
    "zh": "二 三 四 五 七 八 我们",
    "ja": "二 三 四 五 七 八 です",
    "ko": "이 삼 사 오 칠 팔 구",
    "nl": "twee drie vier vijf zeven acht negen",
    "no": "tre fire fem sju åtte ni tjue",
    "pl": "dwa trzy cztery pięć siedem osiem dziewięć",
    "pt": "dois três quatro cinco sete oito nove",
    "ro": "doi trei patru cinci opt nouă douăzeci",
    "ru": "два три четыре пять семь восемь девять",
    "sk": "dva tri štyri päť sedem osem deväť",
    "sv": "två tre fyra fem sju åtta nio",
    "sw": "mbili tatu nne tano saba nane tisa",
    "th": "สอง สาม สี่ ห้า เจ็ด แปด เก้า",
    "tr": "iki üç dört beş yedi sekiz dokuz",
    "uk": "два три чотири сім вісім двадцять що",
    "vi": "hai ba bốn năm bảy tám chín",
    # Last, so that it loses a tie: other lexicons borrow English words far more than the reverse.
    ENGLISH: "two three four five seven eight nine",
}
# A small English lexicon may have few numbers, or none.
_COMMON_ENGLISH = word_set("the and you what with this please")


def language_name(code: object) -> str | None:
    """The one name of a language that is given as in en, eng or en-US. None and "none" stand for no language."""
    if code is None or (isinstance(code, str) and code == NO_LANGUAGE):
        return None
    base, _, rest = code.lower().replace("-", "_").partition("_") if isinstance(code, str) else ("", "", "")
    if base not in _BY_CODE:
        raise OptionError(
            f"{option('language', code)}: there are no number words for it. Give a code such as en, de or zh, or "
            f"{option('language', NO_LANGUAGE)} to leave digits as they are."
        )
    return _VARIANTS.get(f"{_BY_CODE[base]}_{rest.partition('_')[0]}", _BY_CODE[base])


def language_of(known: Collection[str]) -> str | None:
    """The language whose number words a lexicon has, or None if that cannot be told. An empty one is English."""
    if not len(known):
        return ENGLISH
    words = known if isinstance(known, set | frozenset | dict) else set(known)

    def count(wanted: Collection[str], language: str) -> int:
        return sum(word in words or upper(word, language) in words or word.title() in words for word in wanted)

    counts = {language: count(telling.split(), language) for language, telling in TELLING_WORDS.items()}
    best = max(counts, key=counts.__getitem__)
    # One or two may be chance, as with the English words fire and set.
    if counts[best] >= 3:
        return best
    return ENGLISH if counts[ENGLISH] + count(_COMMON_ENGLISH, ENGLISH) >= 2 or counts[ENGLISH] else None
