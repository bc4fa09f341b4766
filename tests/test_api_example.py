import re

from tests.support.dependencies import ROOT


def test_the_python_example_in_the_manual_prints_what_it_says(monkeypatch, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.S)
    monkeypatch.chdir(ROOT)
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2] == "marginal\n"
