"""From a plan for containers to the plan of the parcels in them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastmile.routing.model.arrays import as_text, expand, offsets
from lastmile.routing.output.journey_costs import journey_costs
from lastmile.routing.output.load_tables import chosen_ends, end_loads, locate
from lastmile.routing.output.summary import figures
from lastmile.routing.plan import Plan


def unpack(plan: Plan, contents: pd.DataFrame) -> Plan:
    """The plan with a row for each parcel of `contents`: `container_id`, `parcel_id`, `source_id` and `size`.

    With a column `goods` there, a parcel has its own classes, and otherwise its container's.

    A parcel gets its container's legs and outcome, and its `share` by size of all that is not charged by
    size. The sizes in a container must add up to its own, so that objective, bound, loads and prices hold.
    """
    packed = plan._problem
    container = pd.Index(packed.parcels["parcel_id"]).get_indexer(contents["container_id"].astype(str))
    size, whole = contents["size"].to_numpy(float), packed.parcels["size"].to_numpy()
    if (container < 0).any() or not np.allclose(np.bincount(container, size, len(whole)), whole, 1e-10, 0):
        raise ValueError("the contents must fill each container of the plan, and no other, to its size")
    parcels = packed.parcels.iloc[container].reset_index(drop=True)
    parcels = parcels.assign(
        container_id=parcels["parcel_id"],
        share=size / whole[container],
        size=size,
        **{
            name: contents[name].astype(str).to_numpy()
            for name in ("parcel_id", "source_id", "goods")
            if name in contents
        },
    )
    problem = replace(packed, parcels=as_text(parcels))

    start = offsets(pd.Index(packed.parcels["parcel_id"]).get_indexer(plan.legs["parcel_id"]), len(whole))
    parcel, leg = expand(start[container], start[container + 1])
    legs = as_text(
        plan.legs.iloc[leg].assign(parcel_id=parcels["parcel_id"].to_numpy()[parcel]).reset_index(drop=True)
    )
    inputs, results = problem.parcel_table(), plan.parcels.iloc[container].reset_index(drop=True)
    outcomes = as_text(inputs.join(results.drop(columns=list(inputs), errors="ignore")))
    ending = problem.ending_at(chosen_ends(problem, outcomes))
    rides = locate(problem, legs).query("is_ride")
    outcomes["cost"] = journey_costs(ending, rides, outcomes["minutes"].to_numpy()).sum(axis=1)
    counts = figures(problem, outcomes, plan.objective, plan.lower_bound)
    ends = end_loads(problem, outcomes, np.r_[np.zeros(len(problem.capacity)), plan.ends["price"]])
    summary = plan.summary | counts | {"containers": len(whole)}
    return replace(plan, legs=legs, parcels=outcomes, ends=ends, summary=summary, _problem=problem)
