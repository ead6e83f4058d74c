"""Where the tests find the repository, and the stored files that must keep opening."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored"
