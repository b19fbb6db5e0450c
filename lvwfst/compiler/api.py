"""`compile_graph`: from the files and objects that a user gives to a graph."""

from collections.abc import Collection

from lvwfst.base.options import describe_groups, fill_docstring, takes_options
from lvwfst.base.problems import Error
from lvwfst.compiler.assemble import assemble
from lvwfst.compiler.inputs import load_inputs
from lvwfst.compiler.options import CompileOptions
from lvwfst.compiler.stages import StageLog, smaller_lm
from lvwfst.graph.graph import Graph


@takes_options(CompileOptions)
def compile_graph(options: CompileOptions) -> Graph:
    """Compiles an acoustic model, a lexicon and a language into a search graph.

    Args:
        {options}

    Returns:
        The `Graph`, in memory. Its `save` stores it.

    Raises:
        Error: An input cannot be read, the inputs do not go together, or memory runs short.

    Example:
        >>> import lvwfst
        >>> lexicon = {"yes": ["Y EH S"], "no": ["N OW"]}
        >>> lvwfst.compile_graph("en-us", lexicon=lexicon, grammar=["yes", "no"]).words
        ['<eps>', 'yes', 'no']
    """
    return compile_with(options)


fill_docstring(compile_graph, describe_groups(CompileOptions))


def compile_with(options: CompileOptions, only_words: Collection[str] = ()) -> Graph:
    """With `only_words`, the language's other words get no path."""
    stages = StageLog(options.max_memory, options.on_stage)
    try:
        inputs = load_inputs(options, stages.limit, only_words)
        stages.check()
        return Graph(assemble(inputs, options.recipe(), stages))
    except MemoryError:
        raise Error(f"Compiling ran out of memory. {smaller_lm()}.") from None
