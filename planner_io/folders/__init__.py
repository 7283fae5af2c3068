"""Output folders, which hold one whole result or none, and in which a user's files are never lost."""

from planner_io.folders.writing import check_folder, staged, write_whole

__all__ = ["check_folder", "staged", "write_whole"]
