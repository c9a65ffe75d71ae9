"""Where output goes: files, pipes and the two standard streams."""

import csv
import io
import json
import os
import subprocess
import sys

import pytest

import genfam as gf
from genfam.tables import Table

GENFAM = [sys.executable, "-m", "genfam"]
FIT = ["fit", "kiama", "--model", "exponential"]
TABLE = Table(["x"], [[1]])
posix = pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout and SIGPIPE")


@posix
@pytest.mark.parametrize("target", ["/dev/stdout", "log"])
@pytest.mark.slow
def test_saving_to_standard_output_keeps_the_log(target, tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as out:
        subprocess.run([*GENFAM, *FIT, "--save", target], stdout=out, cwd=tmp_path, check=True)
    first, rest = log.read_text().split("\n", 1)
    saved, end = json.JSONDecoder().raw_decode(rest)
    assert (first, saved["family"]) == ("earlier", "exponential")
    assert "status: converged" in rest[end:]


@posix
def test_saving_into_a_pipe():
    out = subprocess.check_output([*GENFAM, *FIT, "--save", "/dev/stdout"], text=True)
    assert json.JSONDecoder().raw_decode(out)[0]["family"] == "exponential"


@posix
def test_a_link_to_an_open_file_is_written_through(tmp_path):
    with (tmp_path / "log").open("a") as log:
        print("earlier", file=log, flush=True)
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        TABLE.to_csv(tmp_path / "link")
    assert (tmp_path / "log").read_text() == "earlier\nx\n1\n"


def test_a_read_only_file_is_kept(run, tmp_path):
    kept = tmp_path / "kept"
    kept.write_text("precious")
    kept.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        TABLE.to_csv(kept)
    assert "read-only" in run(*FIT, "--save", "kept", code=2).err
    assert kept.read_text() == "precious"


def test_a_tilde_is_the_home_folder(run, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    run(*FIT, "--save=~/fit.json")
    gf.load("~/fit.json").to_csv("~/fit.csv")
    assert sorted(path.name for path in home.iterdir()) == ["fit.csv", "fit.json"]


@posix
@pytest.mark.parametrize("words", [["--help"], FIT, [*FIT, "--save", "/dev/stdout"]])
@pytest.mark.slow
def test_a_closed_pipe_ends_quietly_and_is_no_failed_check(words):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*GENFAM, *words], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (128 + 13, b"")


@pytest.mark.filterwarnings("default::genfam.FitWarning")
@pytest.mark.parametrize("flags", [[], ["--json"], ["--latex"]])
def test_a_fits_note_is_printed_once(run, flags):
    model = "exponentiated(inverse_exponential)"
    with pytest.warns(gf.FitWarning):
        note = gf.family(model).fit(gf.datasets.load("kiama")).notes[0]
    out, err = run("fit", "kiama", "--model", model, *flags)
    assert " ".join(out.split()).count(note) == 1
    assert note not in err
    assert ("unidentified" in err) == bool(flags)


@pytest.mark.filterwarnings("default::genfam.FitWarning")
def test_a_searchs_caution_is_printed_once(run):
    out, err = run("search", "kiama", "--depth", "0", "--baselines", "exponential,rayleigh")
    assert (out.count("optimistically"), err) == (1, "")


def test_csv_keeps_every_line_break():
    rows = [["a\rb", "c\nd"], ["e\r\nf", "g\r"]]
    text = Table(["x", "y\r"], rows).to_csv()
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["x", "y\r"], *rows]
