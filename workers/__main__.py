"""What `qc worker` runs."""

import sys

from qc_service.errors import InputError
from qc_service.logs import start_logging
from qc_service.plant import open_plant
from qc_service.settings import load_settings
from qc_service.supervisor import follow_supervisor
from workers.app import create_app

if __name__ == "__main__":
    follow_supervisor()
    try:
        settings = load_settings()
        start_logging(settings, "worker")
        plant = open_plant(settings)
    except InputError as error:
        print(f"qc: {error}", file=sys.stderr)
        sys.exit(2)
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    create_app(plant).worker_main(["--quiet", "worker", *alone])
