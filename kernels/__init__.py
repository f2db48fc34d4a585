"""The mathematics: arrays in, arrays out. No MPI, files or printing."""
