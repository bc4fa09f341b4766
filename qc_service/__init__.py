"""Quality control for rolled bimetallic finned tubes."""
