"""The row of the two-pass search."""

from lvwfst.graph.data import GraphData
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, NgramModel
from lvwfst.search.frame.hmm_groups import group_hmms
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec, lacks_language, lacks_phones


def _prepare(graph: GraphData, options: Options) -> SearchMaker:
    from lvwfst.search.two_pass.search import two_pass_maker

    return two_pass_maker(graph, options)


def _lacks(graph: GraphData) -> str | None:
    """Every decoder asks this as it chooses its search, so it reads no array."""
    reason = lacks_phones(graph) or lacks_language(graph)
    if not reason and graph.kaldi:
        return "cannot reverse the contexts and the optional silence of a Kaldi model"
    return reason


def _objection(graph: GraphData, options: Options) -> str | None:
    if not isinstance(lm := graph.language.model, NgramModel):
        return "needs an n-gram LM"
    if not {SENTENCE_START, SENTENCE_END} <= lm.word_ids.keys():
        return "cannot reverse an LM that lacks <s> or </s>"
    grouped, width = group_hmms(graph.units.hmms), graph.units.hmms.columns.shape[1]
    if not all(group.is_chain and group.topology.states == width for group in grouped.groups):
        return "cannot reverse HMMs that skip states, have backward arcs or differ in length"
    if grouped.state_loops is not None:
        return "cannot merge HMMs that share a senone and differ in its self-loop"
    return None


TWO_PASS = SearchSpec(
    "two-pass",
    _prepare,
    _lacks,
    _objection,
    makes_lattices=False,
    streams=False,
    copies_by_history=True,
)
