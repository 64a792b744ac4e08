import re

import pytest
from helpers import ROOT


@pytest.mark.slow
@pytest.mark.once
def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, {})
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "longer",
        "minute.bvh",
        "pulse",
        "take.bvh",
    ]
