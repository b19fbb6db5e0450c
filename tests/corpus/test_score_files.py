import ast

import numpy as np

from lvwfst.corpus.score_files import read_npy, read_npz


def test_a_header_is_parsed_again_after_pythons_race_between_threads(tmp_path, monkeypatch):
    scores, parse, calls = np.eye(3, dtype=np.float32), ast.literal_eval, []
    np.save(tmp_path / "one.npy", scores)
    np.savez(tmp_path / "all.npz", one=scores)

    def failing_every_other_time(text):
        calls.append(text)
        if len(calls) % 2:
            raise SystemError("AST constructor recursion depth mismatch")
        return parse(text)

    monkeypatch.setattr(ast, "literal_eval", failing_every_other_time)
    assert (read_npy(tmp_path / "one.npy") == scores).all()
    assert (read_npz(tmp_path / "all.npz", "one") == scores).all() and len(calls) == 4
