"""Planners' files in and out: the one table reader, the one table writer and the one error type.

Internal to lastmile and gtfs_import, which re-export what users need. Import from the submodules.
"""
