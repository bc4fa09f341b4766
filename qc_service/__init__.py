"""Quality control for rolled bimetallic finned tubes."""

import sys

from qc_service.compat.finder import OldNames

sys.meta_path.insert(0, OldNames())
