"""Quality control for rolled bimetallic finned tubes."""

import sys

from qc_service.moved import OldNames

sys.meta_path.append(OldNames())
