from typing import Annotated

from typer import Exit, Option

import mcrel
from mcrel.cli.messages import say
from mcrel.cli.options import Output, names_in


def validate(
    output: Output,
    source: Annotated[list[str] | None, Option(metavar="A,B", help="Only these sources. [default: all]")] = None,
    seed: Annotated[int | None, Option(help="The seed of every simulation. [default: 1]")] = None,
    jobs: Annotated[int | None, Option(help="Threads. They do not change the result. [default: all cores]")] = None,
    markdown: Annotated[bool, Option("--markdown", help="Print the tables as Markdown.")] = False,
) -> None:
    """Recompute the published tables; exit 1 on an unexplained miss."""
    sources = [name for text in source or () for name in names_in(text)]
    say("Recomputing every value. This takes a minute or two.")
    result = mcrel.validate(sources=sources, seed=seed, jobs=jobs, progress=lambda title: say(f"Done: {title}"))
    if markdown and not output.json:
        print(result.to_markdown())
        if output.out is not None:
            result.save(output.out)
    else:
        output.show(result)
    if not result.passed:
        raise Exit(1)
