"""The command behind recipes/corpora.sh, which installs what it needs."""

import logging
import os
from pathlib import Path

import click

from lvwfst.base.problems import Error, log
from recipes.corpora.downloads import Downloads, read_checksums
from recipes.corpora.parts import PARTS, build_parts


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(folder: Path, parts: tuple[str, ...]) -> None:
    """Builds the test corpora in FOLDER from their public sources: the parts named, or all."""
    checksums = os.environ.get("LVWFST_CHECKSUMS")
    try:
        downloads = Downloads(
            folder / ".downloads", os.environ.get("LVWFST_MIRROR"), read_checksums(Path(checksums)) if checksums else {}
        )
        build_parts(parts or PARTS, folder, downloads)
    except Error as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"Finished in {folder}: {', '.join(name for name, part in PARTS.items() if not part.missing(folder))}")


if __name__ == "__main__":
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    main(prog_name="recipes/corpora.sh")
