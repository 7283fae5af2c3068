"""Changes values in the files of a saved study."""

import json

import pandas as pd

from lastmile import check_plan


def spoil(path, where, key, change):
    """Change `key` in the rows that match `where`, or in a summary, to a value or by a function."""

    def new(old):
        return change(old) if callable(change) else change

    if path.suffix == ".csv":
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        rows = table.query(where).index if where else table.index
        assert len(rows)
        table.loc[rows, key] = [str(new(old)) for old in table.loc[rows, key]]
        table.to_csv(path, index=False)
        return
    content = json.loads(path.read_text(encoding="utf-8"))
    if path.suffix == ".geojson":
        rows = pd.DataFrame([each["properties"] for each in content["features"]]).query(where).index
        assert len(rows)
        owners = [
            content["features"][row]["geometry" if key == "coordinates" else "properties"] for row in rows
        ]
    else:
        *parents, key = key.split(".")
        owners = [content]
        for parent in parents:
            owners = [owners[0][parent]]
    for owner in owners:
        owner[key] = new(owner[key])
    path.write_text(json.dumps(content), encoding="utf-8")


def plus(amount):
    return lambda old: float(old) + amount


def later(minutes):
    return lambda old: (pd.Timestamp(old) + pd.Timedelta(minutes=minutes)).isoformat()


def assert_caught(folder, spoilings):
    for name, where, key, change, *_ in spoilings:
        spoil(folder / name, where, key, change)
    faults = check_plan(folder)
    for name, _, _, _, message, *named in spoilings:
        file = named[0] if named else name
        assert any(file in fault.partition(": ")[0] and message in fault for fault in faults), (
            message,
            faults,
        )
