"""What a finished job offers its user: one class per job."""
