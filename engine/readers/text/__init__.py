"""Tables of text. `dialect.sniff` works on first bytes alone, so streams can use it too."""
