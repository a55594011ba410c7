import re
from pathlib import Path

from tests.cli.running import printed

PAGE = Path(__file__).parents[2] / "docs" / "guides" / "analysis.md"


def test_the_examples_print_what_their_comments_say(tmp_path, monkeypatch, capsys):
    text = PAGE.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    printed(re.search(r"^\$ fastbreak (.*)", text, re.MULTILINE)[1])
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", text, re.MULTILINE)
