from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")

# The files and folders that `make check` leaves out. They run searches, draw many plots or start other programs.
SLOW = (
    "engine/test_engines_agree.py",
    "export/",
    "frame_design/test_design.py",
    "live/test_commands.py",
    "policies/test_admit.py",
    "policies/test_plan.py",
    "release/",
    "sequences/test_compiling.py",
    "sequences/test_search.py",
    "test_battery_design.py",
    "test_cluster.py",
    "test_compare.py",
    "test_design",
    "test_docs.py",
    "test_flow_targets.py",
    "test_folders.py",
    "test_lost_work.py",
    "test_measured_links.py",
    "test_mechanisms.py",
    "test_planned_memory.py",
    "test_report_in_browser.py",
    "test_results.py",
    "test_sizing.py",
    "test_timeline_in_browser.py",
)


def pytest_collection_modifyitems(items):
    tests = Path(__file__).parent
    for item in items:
        if item.path.is_relative_to(tests) and item.path.relative_to(tests).as_posix().startswith(SLOW):
            item.add_marker(pytest.mark.slow)
