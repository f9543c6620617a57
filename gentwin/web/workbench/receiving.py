"""Files that were dropped together arrive as one body, one after the other, and go to disk."""

from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

MAX_UPLOAD_BYTES = 2_000_000_000


async def receive_files(
    body: AsyncIterator[bytes], sizes: Sequence[int], folder: Path
) -> list[Path]:
    """They are named by their place in the body. No more is read than the sizes add up to."""
    if sum(sizes) > MAX_UPLOAD_BYTES:
        raise HTTPException(
            413,
            f"The files are over the limit of {MAX_UPLOAD_BYTES / 1e9:g} GB for one drop. Cut out "
            "the test itself, or copy the log into the workspace's data/inbox.",
        )
    paths, spare = [folder / str(place) for place in range(len(sizes))], b""
    mismatch = HTTPException(400, "The files did not arrive whole. Drop them again.")
    try:
        for path, left in zip(paths, sizes, strict=True):
            with path.open("wb") as file:
                while left:
                    spare = spare or await anext(body)
                    part, spare = spare[:left], spare[left:]
                    left -= await run_in_threadpool(file.write, part)
        if spare or await anext(body, b""):
            raise mismatch
    except (StopAsyncIteration, ClientDisconnect):
        raise mismatch from None
    return paths
