import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import Decoder
from lvwfst.evaluate.report import html_page
from lvwfst.search.searches import SEARCHES
from tests.cli.workplace import refused, run, turtle, workplace  # noqa: F401


def tags_of(page):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_every_search_is_a_row_with_the_decoder_s_own_counts(turtle):  # noqa: F811
    soundfile.write("go.wav", turtle, 16000)
    Path("text").write_text("go go forward ten meters\n")
    searches = [name for name, spec in SEARCHES.items() if not spec.reads_text]
    printed = run(
        f"compare turtle go.wav --search {','.join(searches)} --beam 12,16 --max-active 0 --min-active 0 --no-memory"
    ).stdout
    rows = json.loads(Path("comparison.json").read_text())["rows"]
    assert [(row["search"], row["beam"]) for row in rows] == [
        (search, beam) for search in searches for beam in (12, 16)
    ]
    assert len(printed.splitlines()) == 1 + len(rows)
    for narrow, wide in zip(rows[::2], rows[1::2], strict=True):
        assert wide["wer"] == 0 and wide["verdicts"]["right"] == 1
        assert narrow["active_states"] < wide["active_states"] and 0 < wide["senones_used"] <= 3 * wide["active_hmms"]
        stats = Decoder("turtle", search=wide["search"], beam=16, max_active=0, min_active=0).decode("go.wav").stats
        assert wide["active_states"] == pytest.approx(stats["active_states"], abs=0.02)
    copies = {row["search"]: row["tree_copies"] for row in rows}
    assert 1 <= copies["static"] < copies["tree"]


@pytest.mark.usefixtures("workplace")
def test_the_page_stands_alone_and_escapes_words_and_ids():
    hostile = "<script>alert(1)</script>$\\x$"
    np.savez("odd.npz", **{hostile: np.load("scores.npz")["one"]})
    Path("text").write_text(f"{hostile} the cat ate\n")
    run("compare graph odd.npz --search tree:lookahead=unigram --beam 20 -o out.html")
    comparison = json.loads(Path("out.json").read_text())
    (row,) = comparison["rows"]
    assert row["peak_bytes"] > 10 << 20 and row["example"]["id"] == hostile
    row["example"]["words"][0]["word"] = "<img src=x>"
    row["search_errors"] = [dict.fromkeys(("id", "reference", "text", "reference_cost", "cost"), hostile)]
    for page in (Path("out.html").read_text("utf-8"), html_page(comparison)):
        tags = tags_of(page)
        assert [tag for tag, _ in tags].count("svg") == 2 and "&lt;script&gt;" in page
        assert not {"script", "img", "link"} & {tag for tag, _ in tags}
        assert all(
            value.startswith("#") for _, own in tags for name, value in own.items() if name.endswith(("href", "src"))
        )


@pytest.mark.usefixtures("workplace")
def test_bad_searches_are_refused_before_any_work():
    assert "OPTION=VALUE" in refused("compare graph scores.npz --search tree:unigram", 2)
    assert "choose from" in refused("compare graph scores.npz --search forest", 2)
    assert "needs an HMM model" in refused("compare graph scores.npz --search two-pass")
    assert not Path("comparison.html").exists()
