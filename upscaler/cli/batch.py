"""Working through several inputs, where one failure does not stop the rest."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from upscaler.cli.output import plain, print_json, say
from upscaler.errors import UpscalerError

if TYPE_CHECKING:
    from upscaler.jobs.batch.entries import Item

Result = dict[str, object]


def run_batch(
    items: Sequence["Item"],
    work: Callable[["Item"], Result],
    overwrite: bool,
    dry_run: bool = False,
) -> list[Result]:
    inputs = {Path(item.input).resolve() for item in items}
    results = []
    if not dry_run:
        from upscaler.jobs.batch.naming import remember

        Path(items[0].output).parent.mkdir(parents=True, exist_ok=True)
        remember({item.output: item.input for item in items})
    for item in items:
        result: Result = {"input": item.input, "output": item.output, "status": "skipped"}
        try:
            if Path(item.output).resolve() in inputs:
                raise UpscalerError(f"{item.output} is an input, which is never overwritten")
            if Path(item.output).is_file() and not overwrite:
                say(f"{item.output}: skipped, since it exists")
            else:
                result = work(item)
        except Exception as error:
            cause = str(error) if isinstance(error, UpscalerError) else f"{item.input}: {error!r}"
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
