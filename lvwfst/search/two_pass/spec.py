"""The row of the two-pass search."""

from lvwfst.graph.data import GraphData
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.search.hmm_groups import group_hmms
from lvwfst.search.options import Options
from lvwfst.search.spec import HotwordSource, SearchMaker, SearchSpec, lacks_language, lacks_phones


def _prepare(graph: GraphData, options: Options, hotwords: HotwordSource | None) -> SearchMaker:
    from lvwfst.search.two_pass.search import two_pass_maker

    return two_pass_maker(graph, options)


def _objection(graph: GraphData, options: Options) -> str | None:
    if not graph.has("lm"):
        return "needs an n-gram LM"
    if not {SENTENCE_START, SENTENCE_END} <= graph.lm.word_ids.keys():
        return "cannot reverse an LM that lacks <s> or </s>"
    hmms = graph.units.hmms
    if not all(group.is_chain and group.topology.states == hmms.columns.shape[1] for group in group_hmms(hmms).groups):
        return "cannot reverse HMMs that skip states, have backward arcs or differ in length"
    return None


TWO_PASS = SearchSpec(
    "two-pass",
    _prepare,
    lambda graph: lacks_phones(graph) or lacks_language(graph),
    _objection,
    makes_lattices=False,
    streams=False,
    copies_by_history=True,
)
