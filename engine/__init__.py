"""Ranks, threads, scheduling, readers, result files and checkpoints. No statistics."""
