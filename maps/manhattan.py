"""The study of `lastmile demo`: depots, routing and couriers in Manhattan, against vans."""

import lastmile
from lastmile.sample import CREDITS, FOLDER

study = lastmile.run_study(FOLDER / "scenario.toml", changes={"credits": CREDITS})
study.write_report("manhattan.html")
