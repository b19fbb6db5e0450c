"""The rows of the searches that expand one lexicon by LM history."""

from functools import partial

from lvwfst.graph.data import GraphData
from lvwfst.search.frame.next_phones import with_next_phones
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec, lacks_language


def _lexical_spec(name: str, *, flat: bool = False, single: bool = False) -> SearchSpec:
    def prepare(graph: GraphData, options: Options) -> SearchMaker:
        from lvwfst.search.tree._search import SingleTreeSearch, TreeSearch
        from lvwfst.search.tree.space import tree_space

        make_space = partial(
            tree_space,
            graph.units,
            graph.lexicon,
            graph.language.model,
            len(graph.vocabulary),
            options.lookahead,
            options.lookahead_depth,
            flat=flat,
            from_records=single,
            spelling=graph.spelling.fst() if graph.has_open_vocabulary else None,
            edges=graph.spacing,
        )
        space = spec.shared_space(graph, options, make_space)
        tables = with_next_phones(search_tables(graph, graph.units.hmms, options), graph.units, options)
        return partial(SingleTreeSearch if single else TreeSearch, space, tables, options)

    spec = SearchSpec(
        name,
        prepare,
        lacks_language,
        options=("lookahead", "lookahead_depth"),
        copies_by_history=True,
        # Without shared prefixes, many words stay level until late.
        max_active_factor=10 if flat else 1,
    )
    return spec


TREE = _lexical_spec("tree")
LINEAR = _lexical_spec("linear", flat=True)
SINGLE_TREE = _lexical_spec("single-tree", single=True)
