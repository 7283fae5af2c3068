"""LMDP: parcels routed over a timetable within capacities."""
