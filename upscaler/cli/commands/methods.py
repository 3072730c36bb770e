from upscaler.cli import flags
from upscaler.cli.output import print_json, print_table
from upscaler.methods.registry import AUTOMATIC, DENOISERS, METHODS


def methods(json: flags.Json = False) -> None:
    """List every scaling method and denoiser, with its parameters."""
    groups = {"method": METHODS, "denoise": DENOISERS}
    if json:
        print_json(
            [
                {
                    "name": method.name,
                    "kind": kind,
                    "good_for": method.summary,
                    "parameters": [
                        {
                            "name": p.name,
                            "default": p.default,
                            "allowed": p.allowed,
                            "meaning": p.meaning,
                        }
                        for p in method.parameters
                    ],
                }
                for kind, group in groups.items()
                for method in group.values()
            ]
        )
        return
    rows = []
    for kind, group in groups.items():
        rows.append((f"--{kind}", ""))
        if group is METHODS:
            rows.append((f"  {AUTOMATIC}", "restore, or in the player the best that keeps up"))
        for method in group.values():
            rows.append((f"  {method.name}", method.summary))
            for p in method.parameters:
                allowed = "" if len(p.words) > 5 or p.load else f" ({p.allowed})"
                default = "PATH" if p.default is None else p.default
                rows.append(("", f"  :{p.name}={default}  {p.meaning}{allowed}"))
    print_table(rows)
