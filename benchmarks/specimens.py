"""How often different simulated specimens of like tubes are taken for one, and how often a rescan is recognised.

`python -m benchmarks.specimens [FIRST_SEED]`
"""

import io
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from PIL import Image

from image_samples.render import Hand, Sample, Shape, Sheet, render_points, render_sheet
from qc_service.gauge import Setup, measure
from qc_service.gauge.model import Signature
from qc_service.gauge.signature import is_same_specimen
from qc_service.lots.specimens import RECENT_SPECIMENS

_FIRST_SEED = 5000  # apart from the seeds that the tests use, and that the comparison was developed on
_MAX_FALSE_SHARE = 0.01
_MIN_RECOGNISED_SHARE = 0.9
_RESCANNED_SHEETS = 24
_USUAL = Shape(psi_percent=45, delta_mm=0.09)
_SMALL_SHEET = Sheet(dpi=100, labels=False, crop_mm=8)
# Point files are much quicker to make than sheets, and how often profiles agree by chance depends on the tubes.
_OTHER_TUBES = {
    "small gaps": Shape(psi_percent=15, delta_mm=0.05),
    "three gaps": replace(_USUAL, pitches=3, variation=0.1),
    "two starts": replace(_USUAL, pitches=6, second_start=0.7),
}


def _signature(data: bytes, setup: Setup) -> Signature:
    return measure(data, setup)[0].signature


def _false_matches(name: str, samples: Iterator[Sample]) -> bool:
    """Print the share of pairs that match, and of specimens that match any other. Return whether both are low."""
    signatures = [_signature(sample.data, sample.setup) for sample in samples]
    count = len(signatures)
    pairs = [(a, b) for a in range(count) for b in range(a) if is_same_specimen(signatures[a], signatures[b])]
    asked = {one for a, b in pairs if is_same_specimen(signatures[a], signatures[b], among=count - 1) for one in (a, b)}
    all_pairs = count * (count - 1) // 2
    print(f"| {name} | {len(pairs)} of {all_pairs} | {len(asked)} of {count} |", flush=True)
    return max(len(pairs) / all_pairs, len(asked) / count) < _MAX_FALSE_SHARE


def _rescans(sample: Sample, dpi: float) -> Iterator[tuple[str, bytes]]:
    sheet = Image.open(io.BytesIO(sample.data))

    def saved(picture: Image.Image, angle: float, scale: float = 1, quality: int = 85) -> bytes:
        picture = picture.rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
        picture = picture.resize((round(picture.width * scale), round(picture.height * scale)))
        picture.save(file := io.BytesIO(), "JPEG", quality=quality, dpi=(dpi * scale, dpi * scale))
        return file.getvalue()

    yield "turned by 7°", saved(sheet, 7)
    yield "upside down", saved(sheet, 181)
    yield "mirrored, at half the resolution", saved(sheet.transpose(Image.Transpose.FLIP_LEFT_RIGHT), 1, 0.5)
    yield "JPEG quality 30", saved(sheet, -1, quality=30)
    yield "cropped by a pitch", saved(sheet.crop((sheet.width // 4, 0, *sheet.size)), 1)


def _recognised(first_seed: int) -> bool:
    """Print how many rescans of each kind are recognised. Return whether enough of them all are."""
    in_lot: Counter[str] = Counter()
    among_recent: Counter[str] = Counter()
    for index in range(_RESCANNED_SHEETS):
        psi = 15 + 70 * index / _RESCANNED_SHEETS
        shape = Shape(psi_percent=psi, delta_mm=0.035 + psi / 800, pitches=4 + index % 2)
        sheet = Sheet(paper="orange" if index % 4 > 1 else "plain", hand=None if index % 3 else Hand())
        sample = render_sheet(shape, sheet, seed=first_seed + index)
        original = _signature(sample.data, sample.setup)
        for name, data in _rescans(sample, sheet.dpi):
            again = _signature(data, sample.setup)
            in_lot[name] += is_same_specimen(again, original)
            among_recent[name] += is_same_specimen(again, original, among=RECENT_SPECIMENS)
    print(f"\n| Rescans of {_RESCANNED_SHEETS} sheets | In one lot | Among {RECENT_SPECIMENS} |\n|---|---|---|")
    for name, count in in_lot.items():
        print(f"| {name} | {count} | {among_recent[name]} |")
    return in_lot.total() >= _MIN_RECOGNISED_SHARE * len(in_lot) * _RESCANNED_SHEETS


def main(first_seed: int = _FIRST_SEED) -> int:
    seeds = range(first_seed, first_seed + RECENT_SPECIMENS + 1)
    print("| Like tubes | Pairs that match | Specimens that match any other |\n|---|---|---|")
    met = [_false_matches("sheets", (render_sheet(_USUAL, _SMALL_SHEET, seed=seed) for seed in seeds))]
    for name, shape in _OTHER_TUBES.items():
        met.append(_false_matches(name, (render_points(shape, seed=seed, step_um=20) for seed in seeds)))
    return int(not all([*met, _recognised(first_seed)]))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
