"""The method that needs no settings, and the test of a change against its noise."""
