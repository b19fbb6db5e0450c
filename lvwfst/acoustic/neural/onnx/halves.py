"""Cuts a network that is both a predictor and a joiner in two.

A search joins each state with many frames. Whole, the network would run the predictor again for each of them.
"""

from collections.abc import Sequence
from copy import copy

import onnx
from onnx import helper

from lvwfst.acoustic.neural.onnx.session import Runtime, Session
from lvwfst.base.problems import Error


def _reached_from(nodes: Sequence[onnx.NodeProto], names: Sequence[str]) -> set[str]:
    """These values, and all that depend on them. ONNX lists a node after those whose outputs it reads."""
    reached = set(names)
    for node in nodes:
        if reached.intersection(node.input):
            reached.update(filter(None, node.output))
    return reached


def _part(session: Session, model: onnx.ModelProto, inputs: list[str], outputs: list[str]) -> Runtime:
    """The nodes between some values of the network. One that is not among its own inputs and outputs has floats."""
    graph = model.graph
    needed = set(outputs)
    nodes = []
    for node in reversed(graph.node):
        if needed.intersection(node.output).difference(inputs):
            needed.update(filter(None, node.input))
            nodes.append(node)
    constants = [tensor for tensor in graph.initializer if tensor.name in needed]
    ports = {name: helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None) for name in inputs + outputs}
    ports |= {port.name: port for port in (*graph.input, *graph.output)}
    part = helper.make_graph(
        nodes[::-1], "part", [ports[one] for one in inputs], [ports[one] for one in outputs], constants
    )
    network = helper.make_model(part, opset_imports=model.opset_import, ir_version=model.ir_version)
    file = copy(session.file)
    file.inputs = inputs
    file.outputs = outputs
    file.types = dict.fromkeys(inputs, "f4") | file.types
    return session.load_other(file, network.SerializeToString())


def halves(session: Session) -> list[Runtime] | None:
    """The predictor and the joiner, or None unless just one value of floats passes from the one to the other.

    The network's first input is the frame, its first output the logits, and its last two outputs the next states.
    """
    frame, *others = session.inputs
    model = session.parsed()
    nodes = model.graph.node
    of_frame = _reached_from(nodes, [frame])
    of_others_alone = _reached_from(nodes, others) - of_frame
    read_with_frame = {name for node in nodes if of_frame.intersection(node.input) for name in node.input}
    between = [*of_others_alone & read_with_frame]
    if len(between) != 1:
        return None
    try:
        predictor = _part(session, model, others, between + session.outputs[-2:])
        return [predictor, _part(session, model, [frame, *between], session.outputs[:1])]
    except Error:  # onnxruntime has found that the value holds no floats, or that a branch reads others.
        return None
