"""The flags that say how to read a recording. Each is named as an argument of `sustat.read`."""

import click

READ_OPTIONS = [
    click.Option(
        ["--channels"],
        metavar="NAMES",
        help="Channels to use, with commas between. `sustat info --help` has more reading flags.",
    ),
    click.Option(["--rate"], type=float, metavar="HZ", help="Sampling rate, for an input that carries none."),
]


class _SettlingOption(click.Option):
    """Seldom needed, and named by the message that calls for it; so only `info` and `convert` list it."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        return super().get_help_record(ctx) if ctx.command.name in ("info", "convert") else None


READ_OPTIONS += [
    _SettlingOption([flag], metavar=metavar, help=text)
    for flag, metavar, text in [
        ("--layout", "ORDER", "Axes of an array: samples-first or channels-first."),
        ("--time-column", "NAME", "The column of times; none if there is none; ignore to not use its times."),
        ("--time-unit", "UNIT", "Of times that are numbers: ns, us, ms, s, min, h or d."),
        ("--date-order", "ORDER", "Of dates such as 01/02/2024: dmy or mdy."),
        ("--series-column", "NAME", "In long form, the column that names each row's series; or none."),
        ("--separator", "SIGN", "Between cells: comma, semicolon, tab, space, or a sign."),
        ("--decimal", "MARK", "Decimal mark: point or comma."),
        ("--encoding", "NAME", "Of text, such as utf-8 or cp1251."),
        ("--header", "LINE", "Number of the line that names the columns; or none."),
        ("--empty-rows", "WHAT", "skip, or keep as missing samples."),
    ]
]
READ_OPTIONS.append(
    _SettlingOption(
        ["--missing"],
        metavar="TEXT",
        multiple=True,
        callback=lambda context, option, values: values or None,
        help="A further spelling of missing values, such as -999; any for all text. May be repeated.",
    )
)
