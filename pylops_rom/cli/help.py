"""The help of a command: its usage, its options under headings, and an example."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

_EXAMPLES = {
    "demo": ["-o rom-demo"],
    "model": ["velocity.sgy -o shots.sgy", "1500:3000@1000 -o shots.sgy --wavelet ricker:8 --noise 0.02"],
    "inspect": ["shots.sgy --report survey.png", "shots.sgy --header-bytes source_x=197,receiver_x=221"],
    "pick": ["shots.sgy -o picks.csv --report picks.png"],
    "invert": ["shots.sgy -o velocity.sgy --report report.png", "--picks picks.csv -o velocity.npz"],
    "check": ["shots.sgy --model velocity.sgy --report check.html"],
    "fwi": ["shots.sgy --initial velocity.sgy -o finer.sgy"],
    "image": ["shots.sgy --background velocity.sgy -o image.sgy"],
    "export": [
        "velocity.npz -o velocity.sgy --grid cdp,5 --vrms stacking.sgy --save-wavelet source.sgy",
        "land.npz --statics statics.csv --datum 300 --replacement-velocity 2000",
    ],
    "invert-1d": ["section.sgy --surface-velocity 1500 -o velocity.sgy"],
}
_WIDEST_NAME = 32


class Command(TyperCommand):
    """A command that writes its own help, since Typer's shows Python's types and differs from release to release."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the help."""
        parameters: list[Any] = self.get_params(ctx)
        arguments = [one for one in parameters if one.param_type_name == "argument"]
        options = [one for one in parameters if one.param_type_name == "option"]
        usage = [one.metavar if one.required else f"[{one.metavar}]" for one in arguments]
        usage += [f"{min(one.opts, key=len)} {_value(one)}" for one in options if one.required]
        formatter.write_usage(ctx.command_path, " ".join([*usage, "[OPTIONS]"]))
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(self.help or "")
        sections = defaultdict(list, {"Arguments": [(one.metavar, one.help or "") for one in arguments]})
        for one in options:
            names = ", ".join([*sorted(one.opts, key=len), *one.secondary_opts])
            heading = getattr(one, "rich_help_panel", None) or "General"
            sections[heading].append((f"{names} {_value(one)}".strip(), one.help + " Required." * one.required))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=_WIDEST_NAME)
        with formatter.section("Examples"):
            formatter.write("".join(f"  {ctx.command_path} {words}\n" for words in _EXAMPLES[str(self.name)]))


def _value(option: Any) -> str:
    return "" if option.is_flag else option.metavar
