"""Released import paths of modules that have moved. An old name gives the very module that the new one does."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "alerts.outbox": "lots.outbox",
    "alerts.wording": "lots.alert_wording",
    "broker": "processes.broker",
    "calibration.models": "lots.contact_models",
    "duties": "processes.duties",
    "gauge_jobs": "measuring.gauge_jobs",
    "i18n": "language.i18n",
    "liveness": "health.liveness",
    "logs": "processes.logs",
    "lots.isolation": "measuring.isolation",
    "lots.measuring": "measuring.work",
    "lots.queue": "measuring.queue",
    "lots.review": "measuring.review",
    "lots.review_bench": "measuring.review_bench",
    "messages": "language.messages",
    "metrics": "health.metrics",
    "numbers": "spelling.numbers",
    "review_jobs": "measuring.review_jobs",
    "supervisor": "processes.supervisor",
    "text": "spelling.text",
    "text_encoding": "spelling.encodings",
    "times": "spelling.times",
    "web.calc_plots": "web.plots.calc",
    "web.calibration_plots": "web.plots.calibration",
    "web.chart_scales": "web.plots.scales",
    "web.charts": "web.plots.charts",
    "web.control_plots": "web.plots.control",
}


class OldNames:
    """A finder and a loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, within = name.partition(".")
        return ModuleSpec(name, self) if package == "qc_service" and within in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"qc_service.{MOVED[module.__name__.partition('.')[2]]}")
