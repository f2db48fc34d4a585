"""The flags that say how to read a recording. Each is named as an argument of `sustat.read`."""

import click

READ_OPTIONS = [
    click.Option(
        ["--channels"], metavar="NAMES", help="Channels to use, with commas between.  [default: all]"
    ),
    click.Option(["--rate"], type=float, metavar="HZ", help="Sampling rate, for an input that carries none."),
]
