import os
import pty
import select
import signal
import subprocess
import sys

import pytest
from support import ROOT, command, command_json

import mcrel
from mcrel.cli.app import COMMANDS


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_run_prints_the_fixed_json():
    printed = command_json("run", "rts79", "--years", 3000, "--seed", 4)
    assert [printed[key] for key in ("format", "period_hours", "years", "seed", "converged")] == [
        1,
        8736,
        3000,
        4,
        False,
    ]
    assert printed["compute_seconds"] > 0
    assert list(printed["indices"]) == ["eens", "lole", "lolp", "lolf", "lold", "loss_days", "neens", "system_minutes"]
    assert printed["indices"]["eens"] == mcrel.simulate(mcrel.load_case("rts79"), years=3000, seed=4).eens.to_dict()
    assert printed["loads"]["Demand"]["eens"] == printed["indices"]["eens"]
    assert printed["indices"]["eens"]["unit"] == "MWh/period"


def test_years_as_people_type_them():
    assert [command_json("run", "rts79", "--years", text)["years"] for text in ("1e3", "1,000")] == [1000, 1000]
    assert [command("run", "rts79", "--years", text).exit_code for text in ("1.000", "1,5", "1.5e0")] == [2, 2, 2]


def test_the_list_of_commands_is_not_cut():
    assert "reliability standard." in " ".join(command("-h").stdout.split())


def test_the_options_that_vary_a_case():
    printed = command_json(
        "run", "three-circuits", "--without", "L3", "--peak-mw", 1900, "--profile", "ieee-rts", "--years", 500
    )
    case = mcrel.load_case("three-circuits").without("L3").with_profile("ieee-rts").with_peak(1900)
    assert [breaker.name for breaker in case.breakers] == ["A1", "B1", "A2", "B2"]
    assert printed["indices"]["eens"]["value"] == mcrel.simulate(case, years=500).eens.value > 0
    assert command_json("run", "three-circuits", "--network", "copper-plate")["indices"]["eens"]["high"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--years", 0], "years = 0"),
        (["--years", 5, "--precision", 0.1], "cannot be combined"),
        (["--precision", "nan"], "precision"),
        (["--jobs", 0], "jobs"),
        (["--seed", -1], "seed"),
        (["--without", "L4"], "'L4'"),
        (["--peak-mw", -3], "peak_mw"),
        (["--profile", "ieee"], "'ieee-rts'"),
        (["--network", "ac"], "'transport'"),
        (["--method", "quick"], "'accelerated'"),
    ],
)
def test_bad_options_exit_2_and_name_the_mend(arguments, message):
    done = command("run", "three-circuits", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_replay_lists_switching_before_repair():
    year = next(year for year in range(100) if mcrel.replay(mcrel.load_case("three-circuits"), year=year).losses)
    printed = command_json("replay", "three-circuits", "--year", year)
    switching = next(spell for spell in printed["outages"] if spell["state"] == "switching")
    assert printed["losses"][0]["start_hour"] == switching["start_hour"]
    assert (switching["component"], switching["end_hour"]) in [
        (each["component"], each["start_hour"]) for each in printed["outages"]
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    done = command(name, "--help")
    assert done.exit_code == 0 and "Options" in done.stdout


def test_help_and_a_plain_run_import_nothing_heavy_that_they_do_not_need():
    def imported(*arguments):
        return {
            line.split("|")[-1].strip()
            for line in python("-X", "importtime", "-m", "mcrel", *arguments).stderr.splitlines()
        }

    assert not imported("--help") & {"numpy", "numba", "pandas", "pydantic"}
    assert not imported("run", "rts79", "--years", "10") & {"pandas", "matplotlib", "highspy", "scipy.stats"}


def test_ctrl_c_on_a_terminal_prints_what_the_progress_bar_had_reached():
    mcrel.simulate(mcrel.load_case("rts79"), years=1)
    terminal, child_terminal = pty.openpty()
    arguments = [sys.executable, "-m", "mcrel", "run", "rts79", "--years", "1000000000"]
    with subprocess.Popen(
        arguments,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=child_terminal,
        text=True,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            shown = b""
            while b"years, EENS" not in shown:
                assert select.select([terminal], [], [], 200)[0], "no progress bar"
                shown += os.read(terminal, 4096)
            child.send_signal(signal.SIGINT)
            printed = child.communicate(timeout=100)[0]
        finally:
            child.kill()
            os.close(terminal)
            os.close(child_terminal)
    assert child.returncode == 130
    assert "expected energy not supplied is 1" in printed and "not converged" in printed


def test_kernels_are_compiled_once_and_kept_outside_the_install(tmp_path):
    script = (
        "from mcrel import hooks; hooks.on_compile.append(lambda: print('compiling'));"
        "from mcrel.kernels.core import rng; rng.minus_log(0.5)"
    )
    assert "compiling" in python("-c", script, MCREL_CACHE_DIR=str(tmp_path)).stdout
    assert "compiling" not in python("-c", script, MCREL_CACHE_DIR=str(tmp_path)).stdout
    assert list(tmp_path.rglob("*.nbc")) and not list((ROOT / "mcrel").rglob("*.nbc"))
