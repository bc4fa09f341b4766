"""The printed form on which a lot's profilogram is drawn, and the lot's label."""
