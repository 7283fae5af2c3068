"""Colours. Those that are compared differ in lightness or along blue to orange, as colour-blind eyes need."""

INK = "#1b2733"
BLUE = "#1769aa"
SKY = "#7db9e0"
AMBER = "#eda338"
RED = "#b5300b"
GREEN = "#00876c"
OLIVE = "#8a7f00"
PURPLE = "#9c3f8f"
INDIGO = "#3a35b5"
GREY = "#7d8894"
STREET = "#d9d7d0"
MAIN_ROAD = "#dcc79a"
RAILWAY = "#8d97a1"
WATER = "#bcdaec"
PARK = "#d9e8cf"
IDLE_LINE = "#b9c0c7"

# After Okabe and Ito's set for colour-blind readers.
CATEGORIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a7f00", "#5d4e9c")
