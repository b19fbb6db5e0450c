"""`lvwfst convert-model`"""

from typing import Any

import click

import lvwfst
from lvwfst.base.problems import byte_size, log
from lvwfst.cli.messages import progress


@click.command("convert-model")
@click.argument("model")
@click.option("-o", "--output", required=True, metavar="FOLDER", help="The folder to write.")
@click.option(
    "--precision",
    type=click.Choice(["int8", "float32"]),
    default="int8",
    show_default=True,
    help="int8 suits a CPU, and float32 a GPU.",
)
@click.option("--revision", metavar="NAME", help="The branch, tag or commit of a model on the Hugging Face hub.")
@click.option("--language", metavar="CODE", help="Chooses among the languages of an MMS model.")
def command(**options: Any) -> None:
    """Write a Hugging Face checkpoint as ONNX.

    MODEL is the folder of a CTC model or a Parakeet transducer, or its name on the hub. The result runs faster, in
    less memory, and with no torch.

    \b
    Example:
      lvwfst convert-model nvidia/parakeet-ctc-0.6b -o parakeet
      lvwfst compile --model parakeet --lm en-us -o graph
    """
    with progress("Converting"):
        folder = lvwfst.convert_model(**options)
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    log.info(f"Stored {folder}: {byte_size(size)} in {options['precision']}.")
