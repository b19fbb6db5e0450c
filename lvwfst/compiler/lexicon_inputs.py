"""The part of a compile's inputs that says how words sound: the model's units, the lexicon and the added words."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel, UnitSettings
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.base.problems import OptionError, option
from lvwfst.compiler.options import CompileOptions
from lvwfst.compiler.token_inputs import ModelTokens, load_tokens
from lvwfst.compiler.words.added_words import read_added_words
from lvwfst.compiler.words.orthography import Speller
from lvwfst.compiler.words.phrase_entries import UsualPhones, lexicon_for_graph
from lvwfst.compiler.words.phrase_reader import PhraseReader
from lvwfst.compiler.words.pronunciations import AddedEntries
from lvwfst.lexicon.kaldi_lang import read_lang
from lvwfst.lexicon.lexicon import LexiconSource, lexicon_of
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.text.languages import NO_LANGUAGE, language_name
from lvwfst.tokens.word_edges import WordEdges


@dataclass(frozen=True)
class WordSources:
    """Where the words of any language can get their pronunciations."""

    units: Units
    tokens: ModelTokens | None  # Of a model that can spell words
    lexicon: LexiconFile | None  # Without one, all words are spelled.
    lexicon_source: LexiconSource | None  # What that was read from, unless it is a lang folder
    added: AddedEntries
    speller: Speller | None  # Where words are spelled and there is no lexicon
    text_language: str | None  # None leaves it to the lexicon's words.
    # Of a lang folder: its words.txt, and what `remove_oov` leaves out
    kaldi_words: Sequence[str] | None
    removed_words: Collection[str]

    def known_words(self, vocabulary: Sequence[str] = ()) -> Collection[str]:
        """Those that written text may keep as they are. With no lexicon, an LM's words that the model can spell."""
        known = frozenset[str]().union(*(file.words for file in (self.lexicon, self.added.lexicon) if file))
        if self.speller:
            known |= {word for word in vocabulary if word.isalpha() or self.speller.spellings(word)}
        return known

    def phrase_reader(self, vocabulary: Sequence[str] = ()) -> PhraseReader:
        return PhraseReader(lambda: self.known_words(vocabulary), self.text_language, self.speller)


def load_word_sources(options: CompileOptions, model: AcousticModel | None) -> WordSources:
    lang_folder = None if options.lang is None else read_lang(options.lang)
    source = _chosen_lexicon(options, model)
    lexicon = None if source is None else lexicon_of(source)
    if lang_folder:
        lexicon = lang_folder.lexicon

    tokens = load_tokens(options, model)
    silence = lexicon.silence if lexicon else None
    settings = UnitSettings(silence, lang_folder, options.transition_scale, options.self_loop_scale)
    if tokens:
        settings.refuse_for(model.name if model else "a list of tokens")
        units = tokens.units()
    else:
        assert model
        units = model.units_for(settings)

    speller = None
    if lexicon:
        lexicon = lexicon_for_graph(lexicon, units)
    elif tokens:
        speller = Speller(WordEdges(tokens.scheme, unmarked_starts=True))
    return WordSources(
        units=units,
        tokens=tokens,
        lexicon=lexicon,
        lexicon_source=source,
        added=read_added_words(options.add_words, UsualPhones.of_file(units, lexicon, speller)),
        speller=speller,
        text_language=_text_language(options),
        kaldi_words=lang_folder.words if lang_folder else None,
        removed_words={lang_folder.unknown_word()} if lang_folder and options.remove_oov else (),
    )


def _chosen_lexicon(options: CompileOptions, model: AcousticModel | None) -> LexiconSource | None:
    if options.lexicon is not None or options.lang is not None or model is None or model.token_set is not None:
        return options.lexicon
    if is_built_in(model.name):
        return BUILT_IN
    # What is wrong with the model itself comes first.
    model.units()
    raise OptionError(
        f"{model.name} needs {option('lexicon')}, or for Kaldi {option('lang')}. "
        f"{option('lexicon', BUILT_IN)} is CMUdict."
    )


def _text_language(options: CompileOptions) -> str | None:
    """The user's, or that of a multilingual model."""
    code = options.language if options.text_language is None else options.text_language
    if code in (None, NO_LANGUAGE):
        return code
    try:
        return language_name(code)
    except OptionError:
        if options.text_language is None:
            return None if code == "auto" else NO_LANGUAGE
        raise OptionError(
            f"{option('text_language', code)}: there are no number words for it. "
            f"Give a code such as en, de or zh, or {NO_LANGUAGE} to leave digits as they are."
        ) from None
