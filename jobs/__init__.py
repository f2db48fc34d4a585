"""Jobs check their settings, cut the work into tasks and assemble the result."""
