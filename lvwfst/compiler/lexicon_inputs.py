"""The part of a compile's inputs that says how words sound: the model's units, the lexicon and the added words."""

from collections.abc import Collection, Sequence

from lvwfst.acoustic.model import AcousticModel, UnitSettings
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.base.problems import OptionError, option
from lvwfst.compiler.options import CompileOptions
from lvwfst.compiler.token_inputs import load_tokens, must_fold
from lvwfst.compiler.words.added_words import read_added_words
from lvwfst.compiler.words.folded_speller import FoldedSpeller
from lvwfst.compiler.words.orthography import Speller
from lvwfst.compiler.words.phrase_entries import UsualPhones, lexicon_for_graph
from lvwfst.compiler.words.phrase_reader import AnySpeller, PhraseReader
from lvwfst.lexicon.kaldi_lang import read_lang
from lvwfst.lexicon.lexicon import LexiconSource, lexicon_of
from lvwfst.text.languages import NO_LANGUAGE, language_name
from lvwfst.tokens.folding import folding_for
from lvwfst.tokens.word_edges import WordEdges


class WordSources:
    """Where the words of any language can get their pronunciations."""

    def __init__(self, options: CompileOptions, model: AcousticModel | None) -> None:
        lang_folder = None if options.lang is None else read_lang(options.lang)
        self.lexicon_source = _chosen_lexicon(options, model)
        lexicon = None if self.lexicon_source is None else lexicon_of(self.lexicon_source)
        if lang_folder:
            lexicon = lang_folder.lexicon
        self.kaldi_words = lang_folder.words if lang_folder else None
        self.removed_words = {lang_folder.unknown_word()} if lang_folder and options.remove_oov else set()

        self.tokens = load_tokens(options, model)
        self.must_fold = must_fold(options, model, self.tokens)
        # Where it is left open, the lexicon and the LM may yet rule it out.
        is_left_open = options.fold is None and options.static
        self.may_fold = self.must_fold or bool(is_left_open and self.tokens and self.tokens.writes_text)
        silence = lexicon.silence if lexicon else None
        settings = UnitSettings(silence, lang_folder, options.transition_scale, options.self_loop_scale)
        if self.tokens:
            settings.refuse_for(model.name if model else "a list of tokens")
            self.units = self.tokens.units()
        else:
            assert model
            self.units = model.units_for(settings)

        # Without a lexicon, all words are spelled.
        self.lexicon = lexicon_for_graph(lexicon, self.units) if lexicon else None
        self.text_language = _text_language(options)
        in_tokens = None
        self.speller: AnySpeller | None = None
        if self.tokens and not lexicon:
            scheme = self.tokens.scheme
            # Added words come in the model's own tokens, even where the graph is folded.
            in_tokens = Speller(WordEdges(scheme, True)) if options.add_words is not None or not self.may_fold else None
            self.speller = (
                FoldedSpeller(scheme, folding_for(scheme, self.text_language)) if self.may_fold else in_tokens
            )
        self.added = read_added_words(options.add_words, UsualPhones.of_file(self.units, self.lexicon, in_tokens))

    def known_words(self, vocabulary: Sequence[str] = ()) -> Collection[str]:
        """Those that written text may keep as they are. With no lexicon, an LM's words that the model can spell."""
        known = frozenset[str]().union(*(file.words for file in (self.lexicon, self.added.lexicon) if file))
        if self.speller:
            known |= {word for word in vocabulary if word.isalpha() or self.speller.writes(word)}
        return known

    def phrase_reader(self, vocabulary: Sequence[str] = ()) -> PhraseReader:
        return PhraseReader(lambda: self.known_words(vocabulary), self.text_language, self.speller)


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
    """The user's, or that of a multilingual model. None leaves it to the lexicon's words."""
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
