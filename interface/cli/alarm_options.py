"""The flags that `alarm` and `watch` share, and those that name known events."""

import click

EVENT_OPTIONS = [
    click.Option(
        ["--events"],
        metavar="FILE",
        help="Known events: an events.tsv (onset, duration, eventType) or an EDF+ file.  "
        "[default: the input's annotations that name a seizure]",
    ),
    click.Option(
        ["--event-type"], metavar="TYPES", help="Which types count, with commas between; * is anything."
    ),
]
BASELINE = click.Option(
    ["--baseline"],
    metavar="START:STOP",
    help="A quiet stretch, such as 0:30min.  [default: the first 15 lengths]",
)
WINDOW = click.Option(
    ["--window"], metavar="LENGTH", help="Neighbouring windows are compared.  [default: 20s]"
)
RULE_OPTIONS = [
    click.Option(["--step"], metavar="LENGTH", help="From one pair to the next.  [default: window ÷ 10]"),
    click.Option(["--length"], metavar="LENGTH", help="The stretch judged together.  [default: 6 windows]"),
    click.Option(
        ["--rule"],
        metavar="calibrated|thesis",
        default="calibrated",
        show_default=True,
        help="Calibrated to a rate of false alarms, or local SUS above the baseline's.",
    ),
    click.Option(
        ["--false-alarms-per-hour"],
        type=float,
        default=1.0,
        show_default=True,
        help="The most that the calibrated rule should raise on data like the baseline.",
    ),
    click.Option(
        ["--votes"], type=int, help="Channels that must fire together.  [default: 1 in 16, up to 4]"
    ),
    *EVENT_OPTIONS,
    click.Option(
        ["--renew"],
        metavar="events|alarms|never",
        default="events",
        show_default=True,
        help="Collect the baseline anew after known events, or after alarms too.",
    ),
    click.Option(["--recovery"], metavar="LENGTH", help="The wait before doing so.  [default: 5 lengths]"),
    click.Option(
        ["--train-events"],
        type=int,
        default=0,
        metavar="K",
        help="After K known events, only the channels indicative for them vote; later events are scored.",
    ),
]
