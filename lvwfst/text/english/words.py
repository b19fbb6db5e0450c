"""The tables behind the rules for English. Braces hold alternatives, as `patterns.py` says."""

from lvwfst.text.tables import word_list, word_set, word_table

MONTHS = word_list("january february march april may june july august september october november december")
SHORT_MONTHS = {month[:3]: month for month in MONTHS if month != "may"} | {"sept": "september"}

# Abbreviations, by their lower case without the last period. These are no words, so they need no period.
ALWAYS = word_table("""
    mr mister, mrs missus, messrs messieurs, jr junior, sr senior, vs versus, etc {et cetera|etcetera},
    ltd limited, inc {incorporated|inc}, blvd boulevard, dept department, approx {approximately|approx},
    govt government, sgt sergeant, capt captain, e.g {for example|e g}, i.e {that is|i e}, ph.d p h d, phd p h d,
    w/o without, n/a {n a|not applicable}
""")
WITH_PERIOD = word_table("""
    ave avenue, rd road, hwy highway, corp {corporation|corp}, bros brothers, assn association, univ university,
    misc miscellaneous, esq esquire, cf {compare|c f}, viz namely, feb february, apr april, aug august, sep september,
    sept september, oct october, nov november, dec december, tues tuesday, thurs thursday, fri friday, ms ms
""")
# With a capital and a period, before a name
TITLES = word_table("""
    prof professor, gen general, col colonel, lt lieutenant, maj major, adm admiral, cmdr commander, rev reverend,
    fr father, sen senator, rep representative, gov governor, pres president, hon honorable, mt mount, ft fort,
    mme madame, mlle mademoiselle
""")
# With a period, before a number
LABELS = word_table("""
    no number, nos numbers, fig figure, vol volume, ch chapter, p page, pp pages, sec section, art article,
    apt apartment, ext extension, tel telephone, ca circa, eq equation
""")
# As a title before a name, and as a road after one
TITLE_OR_ROAD = {"st": ("saint", "street"), "dr": ("doctor", "drive")}
# No sentence ends with these.
NEVER_LAST = word_set("mr mrs ms messrs vs e.g i.e cf viz approx capt sgt")

# After a number: the singular, and the plural if that is not made with s
UNITS = word_table("""
    mm millimeter, cm centimeter, m meter, km kilometer, nm nanometer, ft foot|feet, yd yard, mi mile,
    µm micrometer, μm micrometer,
    mg milligram, mcg microgram, µg microgram, μg microgram, g gram, kg kilogram, oz ounce, lb pound, lbs pound,
    ml milliliter, mL milliliter, dl deciliter, dL deciliter, L liter, gal gallon, tsp teaspoon, tbsp tablespoon,
    ms millisecond, sec second, secs second, min minute, mins minute, h hour, hr hour, hrs hour, yr year, yrs year,
    Hz hertz|hertz, kHz kilohertz|kilohertz, MHz megahertz|megahertz, GHz gigahertz|gigahertz, dB decibel,
    kB kilobyte, KB kilobyte, MB megabyte, GB gigabyte, TB terabyte, V volt, W watt, kW kilowatt, MW megawatt,
    kWh kilowatt hour, kcal kilocalorie, % percent|percent, ‰ per mille|per mille, ° degree,
    °C degree celsius|degrees celsius, ℃ degree celsius|degrees celsius,
    °F degree fahrenheit|degrees fahrenheit, ℉ degree fahrenheit|degrees fahrenheit,
    mph mile per hour|miles per hour, kph kilometer per hour|kilometers per hour,
    rpm revolution per minute|revolutions per minute, bpm beat per minute|beats per minute,
    Mbps megabit per second|megabits per second, m² square meter, km² square kilometer, ft² square foot|square feet,
    m³ cubic meter, $ dollar, USD dollar, € euro, EUR euro, £ pound, GBP pound, ¥ yen|yen, ₹ rupee, ₽ ruble,
    ₩ won|won, ₺ lira|lira, ¢ cent
""")
# What else people call a unit, by its entry above
OTHER_UNIT_NAMES = {
    UNITS[sign]: names.split("/")
    for sign, names in word_table("""
        kg kilo, km k|k, mg m g|m g, ml m l|m l/mil, dB d b|d b, kB k b|k b, MB meg, GB gig/gig|gig,
        % per cent|per cent, °C degree centigrade|degrees centigrade/degree c|degrees c,
        °F degree f|degrees f, mph mile an hour|miles an hour/m p h|m p h,
        kph kilometer an hour|kilometers an hour/k p h|k p h, rpm r p m|r p m, bpm b p m|b p m, € euro|euro
    """).items()
}
# After a unit and a slash
PER = UNITS | word_table("s second, l liter, day day, week week, month month, mo month, year year, hour hour")
UNIT_NAMES = frozenset(forms.partition("|")[0] for forms in PER.values())
CURRENCIES = "$€£¥₹₽₩₺"
CENTS = {"$": "cent", "€": "cent", "£": "penny|pence"}
SCALES = word_set("thousand million billion trillion")
SHORT_SCALES = word_table("k thousand, m million, mn million, b billion, bn billion, t trillion, tn trillion")

SIGNS = word_table("""
    % percent, ‰ per mille, & and, + plus, = equals, @ at, # hash, ° degrees, § section, © copyright, × times,
    ÷ divided by, ± plus or minus, ≈ about, ≠ is not equal to, ≤ at most, ≥ at least, ∞ infinity, √ square root of,
    $ dollars, € euros, £ pounds, ¥ yen, ₹ rupees, ₽ rubles, ₩ won, ₺ lira, ¢ cents, ² squared, ³ cubed,
    № number
""")
# Punctuation that is spoken between two numbers, or before one
BETWEEN_NUMBERS = word_table("""
    - {to|minus}, – {to|minus}, * times, / {over|divided by}, x {by|times}, ^ to the power of, < less than,
    > greater than
""")
BEFORE_NUMBERS = word_table("~ about, < less than, > greater than")
IN_ADDRESSES = word_table(". dot, / slash, : colon, - dash, _ underscore, ? question mark, ~ tilde")

# A Roman numeral is a number after these, and an ordinal after the names of rulers.
NUMBERED = word_set(
    "act appendix article book canto chapter class grade part phase scene section stage title type volume war"
)
RULERS = word_set("""
    alexander benedict catherine charles clement edward elizabeth ferdinand francis frederick george gregory henry
    innocent james john leo louis mary napoleon nicholas paul peter philip pius ramses richard wilhelm william
""")
BEFORE_YEARS = word_set("in since until year of from by circa") | set(MONTHS)
# With a capital, these start a sentence even after an abbreviation's period.
SENTENCE_STARTERS = word_set("""
    a after all also an and are as at but by can did do for he her here his how however i if in is it its let my no now
    on our please she so some that the their then there these they this those to was we what when where which while who
    why yes yet you your
""")
NO_NOUNS = SENTENCE_STARTERS | word_set("of or per each from with into than more less ago away off up down today")
# In capitals, these are words and no acronyms. Longer words are told by their spelling.
SHORT_WORDS = word_set("""
    ah am an as at aw ay be by do eh go ha he hi hm ho if in is it lo ma me mm my no of oh ok on or ow ox sh so to uh um
    up us we ye yo ace act add age ago aha aid aim air all and ant any ape are arm art ash ask ate aye bee boo bye cry
    die dry due ear eat egg end era err eve eye fee few fly foe fry hmm huh ice ill ink inn its joe lie mmm oak odd off
    oil old one ooh our out owe owl own pie ply sea see she shh shy ski sky sly spy tea the thy tie toe too try two ugh
    use via who why woe yea you zoo hmmm shhh psst
""")
