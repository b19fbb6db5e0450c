"""Word and character error rates."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain

from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, examples, log, option, require_count, wrong_type
from lvwfst.base.writing import UNSPACED, has_unspaced
from lvwfst.corpus.references import Transcripts
from lvwfst.evaluate.edit_distance import character_errors
from lvwfst.evaluate.errors import CORRECT, INSERTION, Errors, ScoredUtterance, Step, commonest_errors, counted
from lvwfst.evaluate.pairing import paired, require_words
from lvwfst.evaluate.spoken_forms import SpokenForms
from lvwfst.evaluate.word_matcher import WordMatcher
from lvwfst.formats.lists.biasing import BiasedWords, Biasing, biased_words
from lvwfst.graph.data import GraphData
from lvwfst.text.casing import NOT_TURKISH, casing_language
from lvwfst.text.languages import ENGLISH, language_name

# On average, the words of a script without spaces are shorter than this.
_MOST_UNSPACED_LETTERS = 5


def count_errors(reference: Sequence[str], hypothesis: Sequence[str], spoken: SpokenForms | None = None) -> Errors:
    """Of one utterance, as `score` counts them."""
    return counted(WordMatcher(spoken=spoken).steps(reference, hypothesis))


def spoken_forms_for(graph: GraphData) -> SpokenForms | None:
    """The capitals, punctuation and digits in the results of a folded graph are no errors."""
    return SpokenForms(graph.folding.language) if graph.is_folded else None


def _with_biased(errors: Errors, steps: Sequence[Step], listed: Set[str]) -> Errors:
    """Le et al. (2021): a substitution or deletion goes by the word that was said, and an insertion by its own."""
    kinds = [kind for kind, said, heard in steps if (said or heard) in listed]
    words = len(kinds) - kinds.count(INSERTION)
    return replace(errors, biased_words=words, biased_errors=len(kinds) - kinds.count(CORRECT))


def _with_characters(errors: Errors, steps: Sequence[Step]) -> Errors:
    """Of the alternatives that the words' alignment took. An optional word that was left out is right here too."""
    said = "".join(own or other if kind == CORRECT else own for kind, own, other in steps)
    heard = "".join(own or other if kind == CORRECT else other for kind, own, other in steps)
    return replace(errors, characters=len(said), character_errors=character_errors(said, heard))


def _warn_if_unspaced(references: Mapping[str, Sequence[str]]) -> None:
    text = "".join(chain.from_iterable(references.values()))
    if has_unspaced(text) and len(UNSPACED.findall(text)) > _MOST_UNSPACED_LETTERS * sum(map(len, references.values())):
        log.warning(
            "The references have no spaces between their words, so whole phrases count as words. "
            f"Add {option('cer', True)} for the character error rate."
        )


def _lists_for(references: Mapping[str, object], biasing: Biasing) -> BiasedWords:
    lists = biased_words(biasing)
    if missing := [key for key in references if lists(key) is None]:
        raise Error(f"{option('biasing')} has no list for {len(missing):,} utterances: {examples(missing)}. Add them.")
    return lists


def score(
    reference: Transcripts,
    hypotheses: Transcripts,
    *,
    biasing: Biasing | None = None,
    case_sensitive: bool = False,
    normalize: bool = False,
    language: str | None = None,
    cer: bool = False,
    alignments: bool = False,
    confusions: int | None = None,
    optional_words: bool = True,
    ids: bool | None = None,
    join_lines: bool = False,
    encoding: str | None = None,
) -> Errors:
    """Counts word errors. A reference without a hypothesis counts as deleted, with a warning.

    The counts are sclite's for references in trn, STM or CTM, jiwer's for plain lines, and otherwise Kaldi's.

    Args:
        reference, hypotheses: Each is a dict by id, or a list, of texts, of lists of words or of results. In a list, a
            result brings its own id, and any other has its place as one. Or it is a file of Kaldi text, trn, STM, CTM,
            JSON lines or plain lines, or a Kaldi data folder.
        biasing: Adds B-WER and U-WER. It is the hotwords of all utterances, or a dict of them by id, or a file: of
            hotwords, or with an id and tab-separated columns on each line, of which the last is a JSON list.
        case_sensitive: Whether a difference in letter case is an error.
        normalize: Whether to compare spoken forms, in which punctuation is gone and a number has any usual reading.
        language: As for `lvwfst.normalize`. It also sets the rules of letter case, which the words otherwise tell.
        cer: Adds the character error rate, in which spaces do not count.
        alignments: Adds each utterance's alignment.
        confusions: Adds this many of the commonest substitutions, and as many deletions and insertions.
        optional_words: Whether, against sclite's formats, a word in parentheses may be left out, as with `sclite -D`.
        ids: Whether the lines of a text file start with ids. Without ids they are paired in order. By default the
            lines tell.
        join_lines: Scores all the lines of each side as one text. They have no ids.
        encoding: That of files which are not UTF-8.

    Raises:
        Error: The references hold no words or cannot be paired with the hypotheses, or `ids` must be given.

    Example:
        >>> import lvwfst
        >>> lvwfst.score({"u1": "a b"}, {"u1": "a c"})
        WER 50.00% (1 errors in 2 words: 1 substituted, 0 deleted, 0 inserted)
        >>> lvwfst.score(["It's $25."], ["it's twenty-five dollars"], normalize=True, cer=True).cer
        0.0
        >>> lvwfst.score(["lights on", "fan on"], ["lights off", "fan off"], confusions=5).confusions
        ((('substitution', 'on', 'off'), 2),)
    """
    name = language_name(language)
    if confusions is not None:
        require_count("confusions", confusions)
    if not isinstance(ids, bool | None):
        raise wrong_type("ids", ids, "True or False")
    with text_encoding(encoding):
        references, found, are_plain_lines = paired(reference, hypotheses, ids, join_lines)
        lists = None if biasing is None else _lists_for(references, biasing)
    if not cer:
        _warn_if_unspaced(references)
    matcher = WordMatcher(
        case_sensitive,
        optional_words,
        language=name or casing_language(chain(*references.values(), *found.values())) or NOT_TURKISH,
        spoken=SpokenForms(ENGLISH if language is None else name) if normalize else None,
        as_jiwer=are_plain_lines,
    )
    total = Errors()
    scored = []
    confused: Counter[Step] = Counter()
    for key, said in references.items():
        try:
            steps = matcher.steps(said, found.get(key, []))
        except Error as error:
            raise Error(f"{key}: {error}") from None
        errors = counted(steps)
        if lists:
            errors = _with_biased(errors, steps, matcher.listed(lists(key) or (), steps))
        total += _with_characters(errors, steps) if cer else errors
        if alignments:
            scored.append(ScoredUtterance(key, tuple(steps)))
        if confusions:
            confused.update(step for step in steps if step[0] != CORRECT)
    require_words(total.words)
    if lists and not total.biased_words:
        log.warning("No word of the references is on its biasing list, so B-WER counts only insertions.")
    commonest = commonest_errors(confused, confusions) if confusions else None
    return replace(total, alignments=tuple(scored) if alignments else None, confusions=commonest)
