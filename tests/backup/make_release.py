"""Keep a data folder and a backup made by this release: `python -m tests.backup.make_release`.

Run it once for each release. What an earlier release made is never made again: that is the point of keeping it.
"""

import json
import shutil
import sys
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from sqlmodel import select, update

from qc_service.backup.save import back_up
from qc_service.measuring.isolation import Isolated
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.store.tables.heartbeats import Heartbeat
from qc_service.store.tables.lots import Lot
from tests.support.full_plant import fill_plant, rows_of

RELEASES = Path(__file__).parent / "releases"


def summary(plant):
    """What must still be true after any later migration."""
    with plant.read() as session:
        lots = {
            lot.lot_number: [lot.status, lot.disposition, lot.rolled_at.isoformat(), lot.psi_percent, lot.rk, lot.note]
            for lot in session.exec(select(Lot).order_by(Lot.id))
        }
    return {"rows": {name: len(rows) for name, rows in rows_of(plant).items()}, "lots": lots}


def make(release):
    with tempfile.TemporaryDirectory() as scratch:
        settings = Settings(_env_prefix="UNSET_", data_dir=scratch, timezone="Europe/Minsk")
        with closing(open_plant(settings)) as plant, closing(Isolated()) as gauge:
            fill_plant(plant, gauge)
            with plant.write() as session:
                session.exec(update(Heartbeat).values(name="sweeper@server:1"))
            expected = summary(plant)
        release.mkdir(parents=True)
        back_up(settings, release / "backup.zip")
        shutil.copytree(settings.data_dir / "files", release / "data" / "files")
        shutil.copy(settings.data_dir / "qc.sqlite", release / "data")
    (release / "expected.json").write_text(json.dumps(expected, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    folder = RELEASES / version("finned-tube-qc")
    if folder.exists():
        sys.exit(f"{folder} exists already.")
    make(folder)
