"""One file per cost. `jobs/segment/methods.py` lists them."""
