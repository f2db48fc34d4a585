"""Phase portraits on a sphere, and their expansion in harmonics."""
