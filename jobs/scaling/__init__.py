"""The scaling study: timed runs of whole commands, and a model of many more ranks."""
