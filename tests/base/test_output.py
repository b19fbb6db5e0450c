import gzip
import os

import pytest

from lvwfst.base.files.output import replacing
from lvwfst.base.problems import Error


def write(path, text="naïve\n"):
    with replacing(path) as file:
        file.write(text)


def test_the_old_file_stays_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    path.chmod(0o640)
    with replacing(path) as file:
        file.write("naïve\n")
        file.flush()
        assert path.read_text() == "old"
    assert path.read_bytes() == "naïve\n".encode()
    assert path.stat().st_mode & 0o777 == 0o640
    assert os.listdir(tmp_path) == ["out"]


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "out.gz") as file:
        file.write("half")
        raise KeyboardInterrupt
    assert not os.listdir(tmp_path)


def test_gzip_holds_neither_name_nor_time(tmp_path):
    write(tmp_path / "a.gz")
    write(tmp_path / "b.gz")
    data = (tmp_path / "a.gz").read_bytes()
    assert data == (tmp_path / "b.gz").read_bytes()
    assert data[4:8] == bytes(4)
    assert gzip.decompress(data).decode() == "naïve\n"


def test_a_link_is_followed(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_pipe_is_written_through(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(tmp_path / "pipe", "through")
        assert reader.read() == b"through"
    assert (tmp_path / "pipe").is_fifo()


def test_a_redirected_descriptor_is_appended_to(tmp_path):
    with open(tmp_path / "log", "a") as log:
        print("first", file=log, flush=True)
        write(f"/dev/fd/{log.fileno()}", "second\n")
    assert (tmp_path / "log").read_text() == "first\nsecond\n"


@pytest.mark.parametrize("name", ["missing/out", ".", "file/out"])
def test_a_bad_path_is_an_error(name, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Error, match="cannot write"):
        write(tmp_path / name)
