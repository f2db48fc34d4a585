"""The 4-D array of SUS: channels × windows × fragment lengths × fragments."""
