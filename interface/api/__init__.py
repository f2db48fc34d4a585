"""The public functions: each checks nothing itself, but hands a job to the engine."""
