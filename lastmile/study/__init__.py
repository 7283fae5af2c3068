"""A scenario file in; depots, a routing plan and a comparison with vans out."""
