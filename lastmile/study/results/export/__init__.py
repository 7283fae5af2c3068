"""An option for those who would run it: a workbook, and a GeoPackage for a GIS."""
