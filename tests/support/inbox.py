"""An office scanner that writes to the watched folder, and a watcher whose clock the test moves."""

import io

import numpy as np
from PIL import Image
from sqlmodel import col, select

from qc_service.inbox.folder import inbox_folder
from qc_service.inbox.watcher import QUIET_S, Watcher
from qc_service.store.tables.inbox import InboxFile


def picture(seed=0, kind="JPEG"):
    buffer = io.BytesIO()
    Image.fromarray(np.random.default_rng(seed).integers(0, 255, (64, 64), dtype=np.uint8)).save(buffer, kind)
    return buffer.getvalue()


class Scanner:
    def __init__(self, plant):
        self.plant, self.folder, self.time = plant, inbox_folder(plant.settings), 0.0
        self.restart()

    def restart(self):
        self.watcher = Watcher(self.plant, clock=lambda: self.time)

    def save(self, name, data):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    def wait(self, seconds=QUIET_S):
        self.watcher.sweep()
        self.time += seconds
        self.watcher.sweep()

    def inbox(self):
        with self.plant.read() as session:
            return list(session.exec(select(InboxFile).order_by(col(InboxFile.id))))

    def states(self):
        return [(file.name, file.state) for file in self.inbox()]
