"""How the languages other than English write ordinals, years and telephone numbers: one row a language.

The number words themselves are CLDR's. Words are in lower case, and # in a regular expression stands for the digits.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from lvwfst.text.tables import word_list, word_set


@dataclass(frozen=True)
class Conventions:
    """Where a table gives an ending, the usual reading is the first of the number's forms that ends so."""

    # An ordinal with its mark. Group 1 is an ending that the word must have, and group 2 is stuck on after it.
    ordinal: str = ""
    # The same for a cardinal below 100 with an ending, which comes before an ordinal that is written alike
    inflected: str = ""
    # Whether a period after digits can make an ordinal, and the largest that it does
    with_period_up_to: int = 0
    # An article or the like before such an ordinal, or two words, and the ending that it asks for
    after_words: Mapping[str, str] = field(default_factory=dict)
    # Where ordinals often come before a capital: the words that start a sentence instead
    sentence_starters: frozenset[str] = frozenset()
    # Whether the day and the month of 3.5.1984 are ordinals, and the ending of a day that nothing governs
    day_ending: str | None = None
    months: frozenset[str] = frozenset()
    # Days up to this are ordinals before a month even without a mark.
    ordinal_days: int = 0
    # A word for "year" after an ordinal year, or the words on both sides, and the ending that it asks for
    ordinal_years: Mapping[str, str] = field(default_factory=dict)
    # Where a year's usual reading is not the cardinal: the words before a year, and the shape of a counted noun
    before_years: frozenset[str] | None = None
    counted: str = r"\w+"
    # What is stuck on to a year's reading, as in the German 1980er
    decade: str = ""
    # What follows a year that is read digit by digit
    after_digit_years: str = ""
    # Other forms than CLDR's: a regular expression, and the pattern of readings that takes its place
    variants: Mapping[str, str] = field(default_factory=dict)
    plus: str = "+"
    # Whether a telephone number that is written in pairs is usually said in pairs
    says_pairs: bool = False


def _endings(**words_by_ending: str) -> dict[str, str]:
    return {word: ending.lstrip("_") for ending, words in words_by_ending.items() for word in words.split()}


_GERMANIC_MONTHS = word_set("""
    januar januari januarie jänner februar februari februarie märz mäerz maart mars marts april abrëll mai maj mei mee
    juni junie juli julie august augusti augustus september oktober november dezember december desember
    jan feb mär apr jun jul aug sep sept okt nov dez dec des
""")
_GERMAN_OWNERS = word_list("ein mein dein sein ihr unser eur dies jed")
_GERMAN_PREPOSITIONS = "in an auf aus bei mit nach seit von vor zu ab während wegen unter hinter ende anfang mitte"
_GERMAN = Conventions(
    ordinal=r"#-?(s?te[mnrs]?)",
    with_period_up_to=999,
    after_words={
        **_endings(e="der die das ins ans aufs fürs", n="am im vom zum zur beim dem den des ab seit bis", r="als"),
        **{owner + end: "n" for owner in _GERMAN_OWNERS for end in ("em", "en", "er", "es")},
        **{owner + "e": "e" for owner in _GERMAN_OWNERS},
        **_endings(r="ein mein dein sein ihr unser jeder dieser", e="jeder jedes dieser dieses"),
        **{f"{word} der": "n" for word in _GERMAN_PREPOSITIONS.split()},
    },
    sentence_starters=word_set("""
        aber alle als also am an auch auf aus bei beim bis bitte da dabei daher damit danach dann das dass davon dazu
        dem den denn der des die dies diese dieser dieses doch dort du durch ein eine einen er es für heute hier ich
        ihr ihre im in ja jetzt man mein meine mit nach nein nicht noch nun nur ob oder sein seine seit sie so später
        um und unter vom von vor wann warum was wenn wer wie wir wo während zu zum zur über
    """),
    day_ending="r",
    months=_GERMANIC_MONTHS,
    before_years=word_set(
        "jahr jahre jahres anno seit anfang mitte ende frühjahr frühling sommer herbst winter wurde war er sie"
    ),
    counted=r"[A-ZÄÖÜ]\w*(?:e|en|er|[lr]n|[aoiy]s|ns)|Mal|Mann|Mark|Stück|Pfund|Kilo|Gramm|Watt|Grad|Prozent|Hektar"
    # In text without capitals, a noun looks like a verb.
    "|menschen|personen|leute|einwohnern?|jahren?|tagen?|stunden|metern?|kilometern?",
    decade="ern?",
    variants={"^ein(?=hundert|tausend)": "{ein|}", "^zwei$": "{zwei|zwo}", "(?<=hundert)(?=eins$)": "{|und}"},
    plus="plus",
)
_DANISH = Conventions(
    with_period_up_to=999,
    after_words=_endings(_="den det d sin sit hver hvert"),
    day_ending="",
    months=_GERMANIC_MONTHS,
    before_years=word_set("i år året siden"),
    counted=r"\w{3,}(?:er|ere)|ansatte|børn|barn|mand|mann|gange|dage|år|ton|tonn",
    decade="'?erne",
    variants={"etog(?=\\w+(?:nde|te)$)": "enog", "sjuende": "{sjuende|syvende}"},
    plus="plus",
    says_pairs=True,
)
_DUTCH = Conventions(
    ordinal=r"#-?(e|de|ste)",
    months=_GERMANIC_MONTHS,
    before_years=word_set("in sinds sedert jaar anno begin eind medio"),
    counted=r"(?!werden|waren|hadden|kwamen)\w{3,}(?:en|[elr]s|'s)|jaar|keer|man|kilo|ton",
    plus="plus",
)
_FRENCH = Conventions(
    ordinal=r"(?:#-?|[IVX]{1,6})(ers?|[eè]?res?|i?[eè]mes?|es?|è|nde?s?)",
    months=word_set("janvier février mars avril mai juin juillet août septembre octobre novembre décembre"),
    ordinal_days=1,
    variants={"^deuxième(?=s?$)": "{deuxième|second|seconde}", "(?<=quatre-vingt)-et-|(?<=cent)-et-": "-"},
    plus="plus",
    says_pairs=True,
)
_SERBIAN = Conventions(
    with_period_up_to=2099,
    ordinal_years=_endings(e="godine", oj="godini", a="godina", u="godinu"),
    # CLDR has only the nominative.
    variants={"(?<=[tvgmn])i$": "{i|a|o|e|og|om|oj|u|im|ih}", "ći$": "ć{i|a|e|eg|em|oj|u|im|ih}"},
    plus="plus",
)
_PORTUGUESE = Conventions(
    ordinal=r"#\.?([oa]s?|°)", after_words=_endings(_="o a do da no na ao pelo pela seu sua em"), plus="mais"
)
_ITALIAN = Conventions(
    ordinal=r"#(?:\.?([oa°])|\^)",
    after_words=_endings(_="il al del nel dal sul un suo"),
    months=word_set("gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre"),
    ordinal_days=1,
    plus="più",
)
_CHINESE = Conventions(after_digit_years=r"(?:[至到~～]\d{4})?年", plus="加")
_MALAY = Conventions(ordinal=r"ke-?#", plus="plus")
_YEARS_ALONE = Conventions(before_years=frozenset())

CONVENTIONS = {
    "af": replace(_DUTCH, counted=r"\w{3,}[es]|jaar|keer"),
    "am": replace(_YEARS_ALONE, ordinal="#ኛ"),
    "az": Conventions(ordinal=r"#-?([ıiuü]?n?c[ıiuü])"),
    "be": Conventions(ordinal=r"#-(\w?[ыіяе])", ordinal_years=_endings(_="год"), plus="плюс"),
    "bg": Conventions(ordinal=r"#-?([врмтн][иао]|ен)(ят|я|т[ао]|)", ordinal_years=_endings(а="г година"), plus="плюс"),
    "ca": Conventions(ordinal=r"#(e?r|n|r?t|è|r?a|[nt]a)", plus="més"),
    "da": _DANISH,
    "de": _GERMAN,
    "ee": Conventions(ordinal="#(lia|tɔ)"),
    "el": Conventions(
        ordinal="#(ος|ου|ης|ο|η)",
        variants={"ος$": "{ος|ου}", "η$": "{η|ης}", "ός$": "{ός|ού}", "ή$": "{ή|ής}"},
        plus="συν",
    ),
    "eo": Conventions(ordinal="#-?(a)(j?n?)", plus="plus"),
    "es": replace(
        _PORTUGUESE,
        ordinal=r"#\.?((?:e?r|[dtmvn])?[oa]s?|er|°)",
        after_words=_endings(_="el la del al su en"),
        plus="más",
    ),
    "fi": Conventions(ordinal=r"#:(\w+)", inflected=r"#:(\w+)", with_period_up_to=999, day_ending="", plus="plus"),
    "fil": Conventions(ordinal="ika-?#"),
    "fo": replace(_YEARS_ALONE, before_years=word_set("í ár árið")),
    "fr": _FRENCH,
    "ga": replace(_YEARS_ALONE, before_years=word_set("i in bhliain")),
    "hi": Conventions(ordinal="#-?(ला|ली|रा|री|था|थी|ठा|ठी|वाँ|वी)ं?|#-?वां"),
    "hr": _SERBIAN,
    "hu": Conventions(with_period_up_to=999, after_words=_endings(_="a az"), plus="plusz"),
    "id": _MALAY,
    "is": replace(_YEARS_ALONE, before_years=word_set("árið ársins árinu síðan"), plus="plús"),
    "it": _ITALIAN,
    "kk": Conventions(ordinal="#-([ыі]?н?ш[ыі])", ordinal_years=_endings(_="жыл жылы жылдың жылғы"), plus="плюс"),
    "ko": Conventions(ordinal=r"#(번째)(\w*)", plus="플러스"),
    "ky": Conventions(ordinal="#-?([ыиуү]?н?ч[ыиуү])", plus="плюс"),
    "lb": replace(
        _GERMAN,
        ordinal="",
        after_words=_endings(_="den dem de am um vum zum"),
        sentence_starters=frozenset(),
        day_ending="",
        before_years=word_set("joer zanter"),
        decade="er",
        variants={},
    ),
    "ms": _MALAY,
    "ne": replace(_YEARS_ALONE, ordinal="#(?:औं|औँ)", before_years=word_set("सन्")),
    "nl": _DUTCH,
    "nn": replace(_DANISH, with_period_up_to=0, day_ending=None, plus="pluss"),
    "no": replace(_DANISH, plus="pluss"),
    "pt": _PORTUGUESE,
    "qu": Conventions(ordinal="#-?(ñiqin)"),
    "ru": Conventions(
        ordinal=r"#(?:-|(?=го|му))([ыои]?[йемх]|го|му|[ое](?:го|му)|а?я|у?ю|ы?ми)",
        inflected=r"#-(у?х|ти|ми|мя)",
        day_ending="го",
        months=word_set("января февраля марта апреля мая июня июля августа сентября октября ноября декабря"),
        ordinal_days=31,
        ordinal_years={
            **_endings(й="год", го="года г", м="году", ым="годом"),
            "в г": "м",
            "к г": "му",
            "к году": "му",
            "по г": "й",
            "на г": "й",
        },
        variants={"^одна тысяча": "{одна|} тысяча", "сороковым$": "сороков{ом|ым}"},
        plus="плюс",
    ),
    "se": _YEARS_ALONE,
    "sr": replace(
        _SERBIAN,
        ordinal_years=_endings(е="године", ој="години", а="година", у="годину"),
        variants={"(?<=[твгмн])и$": "{и|а|о|е|ог|ом|ој|у|им|их}", "ћи$": "ћ{и|а|е|ег|ем|ој|у|им|их}"},
        plus="плус",
    ),
    "sr_Latn": _SERBIAN,
    "su": Conventions(ordinal="ka-?#"),
    "sv": Conventions(
        ordinal="#:([ae]|dje|de|te)",
        day_ending="",
        months=_GERMANIC_MONTHS,
        ordinal_days=31,
        before_years=word_set("år året sedan våren sommaren hösten vintern"),
        counted=r"\w{3,}(?:or|ar|er|are)|anställda|barn|man|år|ton",
        decade=r"-tal(?:ets?)?",
        plus="plus",
    ),
    "ta": Conventions(ordinal="#-?(?:ஆ?வது|ஆம்)"),
    "tr": Conventions(
        ordinal=r"#'?([ıiuü]?nc[ıiuü])(\w*)",
        with_period_up_to=999,
        sentence_starters=word_set("ama ancak ben biz bir bu daha fakat o sonra şimdi şu ve"),
        plus="artı",
    ),
    "vec": replace(_ITALIAN, after_words=_endings(_="el del al"), ordinal_days=0),
    "vi": Conventions(after_words=_endings(_="thứ"), plus="cộng"),
    "yue": _CHINESE,
    "zh": _CHINESE,
    **dict.fromkeys(["bs", "cs", "pl", "ro", "sk", "sl"], Conventions(plus="plus")),
    "ja": Conventions(plus="プラス"),
    "uk": Conventions(plus="плюс"),
}


def conventions_of(language: str) -> Conventions:
    return CONVENTIONS.get(language) or CONVENTIONS.get(language.partition("_")[0]) or Conventions()
