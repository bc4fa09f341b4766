"""Run the real `qc` entry point in this process."""

import json
import sys
from dataclasses import dataclass

import pytest

from qc_service.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run_qc(line, capsys, language="en"):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["qc", *line.split()])
        patch.setenv("QC_LANGUAGE", language)
        main()
    return Outcome(stop.value.code or 0, *capsys.readouterr())
