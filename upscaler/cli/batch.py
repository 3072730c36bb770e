"""Working through several inputs, where one failure does not stop the rest."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from upscaler.cli.output import plain, print_json, say
from upscaler.errors import UpscalerError

if TYPE_CHECKING:
    from upscaler.jobs.batch.planning import BatchEntry

Result = dict[str, object]


def run_batch(
    entries: Sequence["BatchEntry"],
    work: Callable[["BatchEntry"], Result],
    overwrite: bool,
    dry_run: bool = False,
) -> list[Result]:
    inputs = {Path(entry.input).resolve() for entry in entries}
    results = []
    if not dry_run:
        from upscaler.jobs.batch.naming import remember

        Path(entries[0].output).parent.mkdir(parents=True, exist_ok=True)
        remember({entry.output: entry.input for entry in entries})
    for entry in entries:
        result: Result = {"input": entry.input, "output": entry.output, "status": "skipped"}
        try:
            if Path(entry.output).resolve() in inputs:
                raise UpscalerError(f"{entry.output} is an input, which is never overwritten")
            if Path(entry.output).is_file() and not overwrite:
                say(f"{entry.output}: skipped, since it exists")
            else:
                if not dry_run:
                    Path(entry.output).parent.mkdir(parents=True, exist_ok=True)
                result = work(entry)
        except Exception as error:
            cause = str(error) if isinstance(error, UpscalerError) else f"{entry.input}: {error!r}"
            say(f"error: {cause}")
            result |= {"status": "failed", "error": cause}
        results.append(result)
    return results


def report_batch(results: list[Result], json: bool) -> None:
    counts = Counter(result["status"] for result in results)
    if json:
        print_json(results)
    else:
        print(", ".join(f"{count} {status}" for status, count in counts.items()))
        for result in results:
            if result["status"] == "failed":
                print(plain(f"failed: {result['input']}"))
    if counts["failed"]:
        raise typer.Exit(1)
