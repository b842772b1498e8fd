"""Shared by the tests."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mcrel.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the third-party data folder ../shared is absent")


def assert_agrees(estimate, truth, resolution=0.02):
    """Within four standard errors, on a sample large enough that a bias of `resolution` would fail."""
    assert 4 * estimate.stderr <= resolution * abs(truth), f"too few samples: {estimate} against {truth}"
    assert abs(estimate.value - truth) <= 4 * estimate.stderr, f"{estimate} against {truth}"


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def command_json(*arguments):
    done = command(*arguments, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout, parse_constant=pytest.fail)
