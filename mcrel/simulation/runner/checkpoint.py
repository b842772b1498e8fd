"""A checkpoint keeps what a run has reached in one zip archive of JSON and NumPy arrays, which is replaced whole."""

import io
import json
import time
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcrel.model.case import Case
from mcrel.model.problems import CaseError, Problem
from mcrel.results.out_folder import CHECKPOINT, RESULT, require_unused, write_files
from mcrel.results.result import Result
from mcrel.results.stored import reading, require_format, stored_json
from mcrel.simulation.runner.array_tree import Records, flatten, unflatten
from mcrel.simulation.runner.corrections import RESUMABLE_VERSIONS, corrections_since
from mcrel.simulation.runner.stopping import Goal
from mcrel.version import __version__

CHECKPOINT_FORMAT = 1
_HEADER, _OUTLINE = "run.json", "outline.json"
_FIRST_SECONDS, _LONGEST_GAP_SECONDS = 0.5, 10.0
_WORK_PER_WRITE = 50  # Checkpoints then take about 2 % of a run, however slow the disk is.
_START_ANEW = "or start anew in another folder"


@dataclass(frozen=True)
class Identity:
    """All of this but the version must be the same for one run to continue another."""

    mcrel_version: str
    case_hash: str
    seed: int
    method: str
    causes: bool | None
    per_year: bool


class Checkpoint:
    def __init__(self, folder: Path, resume: bool) -> None:
        """Resuming in an unused folder starts the run, so that a batch script can be the same each time."""
        self.path = folder / CHECKPOINT
        self.header: dict[str, Any] = {}
        self.identity: Identity | None = None
        self.goal: Goal | None = None
        self.earlier_seconds = 0.0
        if resume and self.path.exists():
            with reading(self.path, "Start anew in another folder"), zipfile.ZipFile(self.path) as archive:
                self.header = json.loads(archive.read(_HEADER))
                require_format(self.header, CHECKPOINT_FORMAT, self.path)
                self.identity = Identity(**{key: self.header[key] for key in Identity.__annotations__})
                self.goal, self.earlier_seconds = Goal(**self.header["goal"]), float(self.header["compute_seconds"])
        else:
            require_unused(folder)
        self._start = time.monotonic()
        self._due = self._start + _FIRST_SECONDS

    def claim(self, identity: Identity, goal: Goal, case: Case) -> None:
        """Refuse to go on with another run than the stored one, or with sums that have since been corrected."""
        problems = []
        for key, stored in asdict(self.identity or identity).items():
            if (given := getattr(identity, key)) == stored:
                continue
            if key == "mcrel_version":
                problems += self._version_problems(stored, case)
                continue
            if key == "case_hash":
                reason, hint = "is from another case, or the case has changed", "Use the same case and case options"
            else:
                reason = f"has {key} = {'the default' if stored is None else stored}, not {given}"
                hint = "Leave the option out"
            problems.append(Problem(reason, f"{hint}, {_START_ANEW}", str(self.path)))
        if problems:
            raise CaseError(problems)
        self.identity, self.goal = identity, goal

    def _version_problems(self, version: str, case: Case) -> list[Problem]:
        if version not in RESUMABLE_VERSIONS:
            reason = f"was written by mcrel {version}, and this is {__version__}"
            return [Problem(reason, f"Install that version, {_START_ANEW}", str(self.path))]
        reason = (
            f"cannot be continued, as mcrel {version} wrote it and its sums for this case have been corrected since"
        )
        hints = (f"{sentence} Start anew in another folder" for sentence in corrections_since(version, case))
        return [Problem(reason, hint, str(self.path)) for hint in hints]

    def restore(self, block_size: int, sample_limit: int, records: Records) -> Any:
        """Return the state that was saved, if there is one. `records` are the dataclasses that it may hold."""
        if not self.header:
            return None
        with reading(self.path, "Start anew in another folder"), zipfile.ZipFile(self.path) as archive:
            if self.header["block_size"] != block_size:
                reason = f"has blocks of {self.header['block_size']} samples, but this mcrel would use {block_size}"
                raise CaseError(Problem(reason, f"Install the mcrel that wrote it, {_START_ANEW}", str(self.path)))
            if self.header["samples"] > sample_limit:
                reason = f"has reached {self.header['samples']:,} years, more than the {sample_limit:,} asked for"
                raise CaseError(Problem(reason, f"Ask for more, {_START_ANEW}", str(self.path)))
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False) for name in names}
            return unflatten(json.loads(archive.read(_OUTLINE)), arrays, records)

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(
        self, state: Any, records: Records, samples: int, block_size: int, conclude: Callable[[], Result] | None
    ) -> None:
        """`conclude` gives the result so far, for `load_result`."""
        assert self.identity and self.goal
        began = time.monotonic()
        result = conclude() if conclude else None
        header = {"format": CHECKPOINT_FORMAT, **asdict(self.identity), "goal": asdict(self.goal)}
        seconds = result.compute_seconds if result else self.earlier_seconds
        header |= {"samples": samples, "block_size": block_size, "compute_seconds": seconds}
        outline, arrays = flatten(state, records)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_HEADER, json.dumps(header))
            archive.writestr(_OUTLINE, json.dumps(outline))
            if result:
                archive.writestr(RESULT, stored_json(result))
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        write_files(self.path.parent, {CHECKPOINT: content.getvalue()})
        if result:
            now = time.monotonic()
            self._due = now + max(min(now - self._start, _LONGEST_GAP_SECONDS), _WORK_PER_WRITE * (now - began))
