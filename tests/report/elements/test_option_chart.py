from itertools import combinations

import numpy as np
import pytest
import shapely

from lastmile.report.elements.option_chart import Spot, option_chart
from lastmile.study.model.options import OPTIONS

TITLES = {name: option.title for name, option in OPTIONS.items()}


@pytest.mark.parametrize("seed", range(12))
def test_labels_keep_clear_of_each_other_and_of_all_marks(seed):
    draw = np.random.default_rng(seed)
    groups = np.array_split(list(TITLES.values()), 7 - seed % 4)
    # From options that all but coincide to options far apart.
    figures = 1000 * (1 + 10.0 ** -(seed % 3) * draw.uniform(-1, 1, (len(groups), 2)))
    spots = [
        Spot(km, cost, list(names), [f"{cost:,.0f} EUR · {km:,.0f} km"], "")
        for names, (km, cost) in zip(groups, figures, strict=True)
    ]
    for frame in option_chart("", "", spots, "EUR").frames:
        boxes = [shapely.box(*label.box) for label in frame.labels]
        marks = shapely.MultiPoint([(label.x, label.y) for label in frame.labels])
        assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
        assert shapely.distance(boxes, marks).min() > 7
        assert shapely.box(0, 0, frame.width + 1, frame.height).contains(boxes).all()
