"""Remake the screenshots of the help and README, from made-up lots and a simulated scan: python -m docs.screenshots"""

import io
import logging
import threading
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Browser
from werkzeug.serving import make_server

from image_samples import samples
from qc_service.health.liveness import beat
from qc_service.help import PICTURES
from qc_service.language.i18n import LANGUAGES
from qc_service.lots.scans import attach_scan
from qc_service.measuring.isolation import Isolated
from qc_service.measuring.work import measure_one_scan
from qc_service.plant import Plant, open_plant
from qc_service.quality.verdict import Specimen
from qc_service.settings import Settings
from qc_service.shipments.recording import ShipmentData, record_shipment
from qc_service.spelling.times import now
from qc_service.web.app import create_app
from tests.support.browser import chromium, open_page
from tests.support.lots import INSPECTOR, PLANNER, add_lot, add_people
from tests.support.servers import free_port

WIDTH = 780  # of the help's text


def shoot(
    browser: Browser,
    plant: Plant,
    name: str,
    role: str,
    path: str,
    *parts: str,
    window: int = WIDTH + 40,
    click: str = "",
) -> None:
    """Save the picture `name` in each language. It holds the first match of each part."""
    for language in LANGUAGES:
        beat(plant, "worker", 1)
        beat(plant, "sweeper")
        page = open_page(browser, plant.settings.base_url, role, language=language)
        page.set_viewport_size({"width": window, "height": window * 9 // 16})
        page.goto(path, wait_until="networkidle")
        if click:
            page.locator(click).first.click()
        boxes = [page.locator(part).first.bounding_box() for part in parts]
        left, top = (min(box[side] for box in boxes) for side in "xy")
        width = max(box["x"] + box["width"] for box in boxes) - left
        height = max(box["y"] + box["height"] for box in boxes) - top
        shot = page.screenshot(full_page=True, clip={"x": left, "y": top, "width": width, "height": height})
        picture = Image.open(io.BytesIO(shot)).convert("RGB")
        picture.thumbnail((WIDTH, 10 * WIDTH), Image.Resampling.LANCZOS)
        picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURES / f"{name}-{language}.png", optimize=True)
        page.context.close()


def add_wearing_mill(plant: Plant) -> int:
    """Add the lots of a mill whose discs wear until a lot is marginal. Return the mill's id."""
    for index in range(12):
        specimen = Specimen(14 + index * 7 % 4 + 3 * max(0, index - 6), 0.05)
        add_lot(plant, f"{101 + index}", measured=specimen, mill="M1", rolled_at=now() - timedelta(days=13 - index))
    return add_lot(plant, "118", measured="marginal", mill="M1", rolled_at=now()).mill_id


def add_shift(plant: Plant) -> int:
    """Add today's lots, in various states. Return the id of the one that has the scan."""
    today = {"rolled_at": now(), "order": "2026-17", "metres": 1200, "push_out_force_kn": (44.8, 46.1, 45.3)}
    add_lot(plant, "113", measured="fail", mill="M2", crimping_discs=False, **today)
    lot = add_lot(plant, "114", mill="M2", tube_heat="4471", **today)
    add_lot(plant, "115", measured="pass", mill="M2", **today)
    add_lot(plant, "116", measured="pass", mill="M2", **today | {"push_out_force_kn": ()})
    add_lot(plant, "117", mill="M2", **today)
    attach_scan(plant, INSPECTOR, lot.id, samples()["crimped"].path.read_bytes(), "simulated.jpg")
    with closing(Isolated()) as gauge:
        measure_one_scan(plant, gauge)
    return lot.id


def main() -> None:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with TemporaryDirectory() as folder, chromium() as browser:
        # Every place is named, so that the caller's own QC_* settings cannot point this at real data.
        places = {"data_dir": Path(folder), "database_url": None, "broker_url": None, "files_url": None}
        with closing(open_plant(Settings(**places, host="127.0.0.1", port=free_port(), public_url=None))) as plant:
            add_people(plant)
            server = make_server("127.0.0.1", plant.settings.port, create_app(plant), threaded=True)
            threading.Thread(target=server.serve_forever, daemon=True).start()
            shoot(browser, plant, "admin", "admin", "/admin/first-day", ".checklist li", ".checklist li:nth-child(4)")
            lot_id = add_shift(plant)
            shoot(browser, plant, "qc", "qc", f"/lots/{lot_id}", "#verdict", ".specimen img", window=1200)
            shoot(browser, plant, "planner", "planner", "/alerts", ".alerts", window=1100, click=".alert summary")
            shoot(browser, plant, "shift", "qc", "/shift", "#waiting", ".shift-tools", window=1400)
            waybill = ShipmentData("417", "Demo Air Coolers", [(lot_id, None), (lot_id + 1, 600)])
            shipment = record_shipment(plant, PLANNER, waybill)
            shoot(browser, plant, "shipment", "planner", f"/shipments/{shipment.id}", "main", window=1000)
            shoot(browser, plant, "operator", "operator", f"/board/{add_wearing_mill(plant)}", "#board", window=1366)
            server.shutdown()


if __name__ == "__main__":
    main()
