"""Which scenarios a command line runs. One that is left out by mistake would go unnoticed."""

import unittest
from pathlib import Path

from nas import Needs
from runner.commands import Failure
from runner.releases import RELEASES
from runner.selection import SCENARIOS, select
from runner.suite import EXTRA_LANE, Case, cases_of, next_case

UPGRADE = "upgrade_from_release"
WITH_A_RELEASE = {UPGRADE, "rollback_to_release"}
REPEATS = {
    *("auto_unlock_cold_boot", "rejoin_loose_cable", "soak"),
    *("adopt_other_layouts", "manual_backups", "manual_hardware"),
}


def names(*patterns: str, **extent: bool) -> set[str]:
    return {path.stem for path in select(list(patterns), **extent)}


class Selection(unittest.TestCase):
    def test_every_file_is_in_a_folder_and_has_a_name_of_its_own(self) -> None:
        files = sorted(SCENARIOS.rglob("*.py"))
        self.assertEqual(files, sorted(SCENARIOS.glob("*/*.py")))
        taken = [path.stem for path in files] + [path.name for path in SCENARIOS.iterdir()]
        self.assertEqual(len(taken), len(set(taken)))

    def test_folders_names_globs_and_paths(self) -> None:
        folder = {path.stem for path in SCENARIOS.glob("health/*.py")}
        self.assertEqual(names("health"), folder)
        self.assertEqual(names("tests/scenarios/health/", "soak"), folder | {"soak"})
        self.assertEqual(names("main_*", "tests/scenarios/changing/soak.py"), {"main_job", "soak"})
        self.assertRaises(Failure, names, "no_such_scenario")

    def test_only_upgrades_rollbacks_and_repeats_are_left_to_a_full_run(self) -> None:
        self.assertEqual(names(full=True) - names(), WITH_A_RELEASE | REPEATS)
        self.assertEqual(names("system", full=True) - names("system"), WITH_A_RELEASE)
        self.assertEqual(names(UPGRADE), {UPGRADE})
        self.assertRaises(Failure, names, "upgrade_*")

    def test_a_repeat_runs_in_a_full_run_or_by_its_exact_name(self) -> None:
        self.assertEqual(names("changing", full=True) - names("changing"), {"soak"})
        self.assertEqual(names("soak"), {"soak"})
        self.assertEqual(names("soa*", full=True), {"soak"})
        self.assertRaises(Failure, names, "soa*")
        self.assertRaises(ValueError, Needs, quick=True, full=True)

    def test_quick_has_the_main_job(self) -> None:
        self.assertLess({"main_job", "alert_hot_unplug"}, names(quick=True))
        self.assertNotIn("soak", names(quick=True))

    def test_an_upgrade_runs_for_each_release_and_guest(self) -> None:
        cases = cases_of(select([UPGRADE]), ["stable", "testing"])
        self.assertEqual(len({case.name for case in cases}), 2 * len(RELEASES))

    def test_the_extra_lane_takes_only_what_waits(self) -> None:
        busy, waits = (Case(Path("x"), Needs(waits=waits), "stable") for waits in (False, True))
        self.assertEqual(next_case([busy, waits], EXTRA_LANE), waits)
        self.assertIsNone(next_case([busy], EXTRA_LANE))
        self.assertEqual(next_case([waits, busy], 0), busy)
        self.assertEqual(next_case([waits], 0), waits)
