"""A comparison as a table, and as one HTML page that needs no other file."""

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from lvwfst.base.problems import log
from lvwfst.evaluate.effort import EFFORTS
from lvwfst.evaluate.search_errors import NOT_JUDGED, SEARCH_ERROR, VERDICTS

Rows = Sequence[Mapping[str, Any]]
_EFFORT_HEADINGS = ("states", "HMMs", "copies", "word ends", "senones")
EXAMPLE_SECONDS, MOST_LISTED = 8, 20
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums } svg { max-width: 100%; height: auto }
th, td { padding: .2em .7em; border-bottom: 1px solid #ddd; text-align: right; vertical-align: top }
th:first-child, td:first-child, .words td, .words th { text-align: left }
td:first-child { white-space: nowrap }
section { overflow-x: auto }
"""


def summary(rows: Rows) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the main table."""
    cells = [
        {
            "search": row["search"],
            "beam": f"{float(row['beam']):g}",
            "WER %": f"{row['wer']:.2f}",
            **{heading: f"{row[name]:,.0f}" for heading, name in zip(_EFFORT_HEADINGS, EFFORTS, strict=True)},
            "CPU s": f"{row['cpu_seconds']:.2f}",
            "set-up s": f"{row['setup_seconds']:.2f}",
            "peak MB": f"{row['peak_bytes'] / 2**20:,.0f}" if "peak_bytes" in row else "-",
            "search errors": "-" if row["verdicts"][NOT_JUDGED] else str(row["verdicts"][SEARCH_ERROR]),
        }
        for row in rows
    ]
    return list(cells[0]), [list(row.values()) for row in cells]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]], kind: str = "numbers") -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>\n"

    body = line(header, "th") + "".join(line(row, "td") for row in rows)
    return f'<section><table class="{kind}">{body}</table></section>'


def _svg(figure: Any) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def _curves(figure: Any, searches: Mapping[str, Rows]) -> str:
    labels = {"active_states": "active states per frame", "cpu_seconds": "CPU seconds of search"}
    for axes, (name, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        for search, rows in searches.items():
            axes.plot([max(row[name], 1e-4) for row in rows], [row["wer"] for row in rows], "o-", label=search)
        axes.set(xscale="log", xlabel=label)
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:,g}" if f"{x:e}"[0] in "25" else "")
        axes.grid(alpha=0.3, which="both")
    figure.axes[0].set(ylabel="WER %")
    figure.axes[0].legend()
    return _svg(figure)


def _effort(figure: Any, examples: Mapping[str, Mapping[str, Any]]) -> str:
    axes, first = figure.subplots(), next(iter(examples.values()))
    start = max(first["words"][0]["start"] - 0.5, 0)
    end = min(start + EXAMPLE_SECONDS, first["seconds"][-1] + 0.1)
    for search, example in examples.items():
        seconds = np.array(example["seconds"])
        is_shown = (start <= seconds) & (seconds <= end)
        axes.plot(seconds[is_shown], np.array(example["active_states"])[is_shown], linewidth=1, label=search)
    for word in (word for word in first["words"] if word["end"] <= end):
        axes.axvspan(word["start"], word["end"], facecolor="#00000008", edgecolor="#999", linewidth=0.5)
        middle = (word["start"] + word["end"]) / 2
        axes.text(middle, 1.02, word["word"][:24], transform=axes.get_xaxis_transform(), rotation=60, size=9)
    axes.set(yscale="log", xlim=(start, end), xlabel="seconds", ylabel="active states")
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend(loc="lower right")
    return _svg(figure)


def _plots(searches: Mapping[str, Rows]) -> list[str]:
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        log.warning(
            "The page has no plots: they need the `report` extra. Run `pip install '.[report]'` in lvwfst's folder."
        )
        return []
    examples = {name: rows[-1]["example"] for name, rows in searches.items() if rows[-1]["example"]}
    name = next(iter(examples.values()))["id"] if examples else ""
    # The browser draws the text, so letters that matplotlib's own font lacks do no harm.
    with rc_context({"svg.fonttype": "none", "text.parse_math": False}), warnings.catch_warnings(action="ignore"):
        parts = ["<h2>WER against effort and time</h2>", _curves(Figure((11, 4), layout="constrained"), searches)]
        if examples:
            same = {search: example for search, example in examples.items() if example["id"] == name}
            parts.append(f"<h2>Effort over {escape(name)}, at the last beam</h2>")
            parts.append(_effort(Figure((11, 4.5), layout="constrained"), same))
    return parts


def html_page(comparison: Mapping[str, Any]) -> str:
    rows = comparison["rows"]
    searches = {name: list(group) for name, group in groupby(rows, lambda row: row["search"])}
    verdicts = [[row["search"], row["beam"], *row["verdicts"].values()] for row in rows]
    parts = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>Search effort</title><style>{_STYLE}</style>',
        "<h1>Search effort</h1>",
        f"<p>{comparison['utterances']:,} utterances, {comparison['speech_seconds']:,.0f} s of speech, "
        f"scored once in {comparison['scoring_seconds']:.1f} s. "
        "States, HMMs, copies, word ends and senones are per frame.</p>",
        _table(*summary(rows)),
        *_plots(searches),
        "<h2>Search errors</h2><p>In a search error the reference costs less than the result, so pruning lost it.</p>",
        _table(("search", "beam", *VERDICTS, NOT_JUDGED), verdicts),
    ]
    header = ("utterance", "reference", "result", "its cost", "result's cost")
    fields = itemgetter("id", "reference", "text", "reference_cost", "cost")
    for name, (*_, last) in searches.items():
        if listed := list(map(fields, last["search_errors"][:MOST_LISTED])):
            parts += [f"<h3>{escape(name)}, beam {last['beam']}</h3>", _table(header, listed, "words")]
    return "\n".join(parts) + "\n</html>\n"
