"""Every example of the manual runs as it is written, and prints what the page says."""

import sys

import pytest

from support import ROOT
from support.manual import OUTPUT, PAGES, blocks_of, shell

# A block in `bash` needs an install or a device of its own, and one in `text` is no example.
LANGUAGES = {"python", "sh", "yaml", "text", "bash", "csv"}


def examples():
    for page in PAGES:
        languages = {block.language for block in blocks_of(page)}
        if languages:
            yield pytest.param(page, id=page.name, marks=[pytest.mark.slow] * ("sh" in languages))


@pytest.mark.parametrize("page", list(examples()))
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    for folder in ("config", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    names, printed = {"__name__": "__main__"}, ""
    for language, title, text in blocks_of(page):
        assert language in LANGUAGES
        if title == OUTPUT:
            lines = [" ".join(line.split()) for line in printed.splitlines()]
            for expected in text.splitlines():
                assert " ".join(expected.split()) in lines, printed
        elif title:
            assert not title.startswith(("config/", "examples/")), "that would change the checkout"
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh":
            done = shell(text, tmp_path)
            assert done.returncode == 0, f"{text}\n{done.stdout}"
            printed = done.stdout
        else:
            assert language in ("text", "bash"), f"this {language} is not used; give it a title"
