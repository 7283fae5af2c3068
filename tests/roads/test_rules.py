import networkx as nx
import numpy as np
import pytest

from lastmile.roads import read_roads
from tests.roads.block import NETWORKS, read_block, there_and_back

# For van, truck, bike and foot: = both ways, > only along the way, < only against it, x closed.
METRES = {"=": [1000, 1000], ">": [1000, 3000], "<": [3000, 1000], "x": [3000, 3000]}
WAYS = """
==== highway=service
xx== highway=service service=emergency_access
xx== highway=service area=yes
xxx= highway=footway
xxx= highway=footway access=yes
xx== highway=footway bicycle=yes
xxx= highway=steps motor_vehicle=yes
==xx highway=motorway oneway=no
>>xx highway=motorway
==xx highway=trunk motorroad=yes
===x highway=primary motorroad=yes bicycle=yes
xxxx highway=busway
xxx= highway=primary access=private foot=yes
xxxx highway=service access=customers
==xx highway=road access=no motor_vehicle=yes
xx== highway=road motor_vehicle=agricultural;forestry
==== highway=road motor_vehicle=agricultural;delivery
==== highway=road access=destination
xx== highway=road motor_vehicle=no psv=yes
=x== highway=road hgv=no
=x== highway=road motorcar=no goods=yes
xxx= highway=road vehicle=no
==x= highway=primary bicycle=use_sidepath
xx== highway=pedestrian
==== highway=pedestrian motor_vehicle=delivery
==== highway=pedestrian access=delivery
==== highway=pedestrian motor_vehicle=no motor_vehicle:conditional=delivery~@~(06:00-11:00)
xx== highway=track
==== highway=track motor_vehicle=yes
xxxx highway=proposed bicycle=designated foot=yes
xxxx highway=construction construction=primary motor_vehicle=yes
xxxx highway=cycleway proposed=yes
=x== highway=road maxweight=3.5
==== highway=road maxweight=3.5 maxweight:conditional=none~@~delivery
=x== highway=road maxheight=9'6"
xx== highway=road maxheight=2,1~m
==== highway=road maxheight=default
>>>= highway=road oneway=yes
<<<= highway=road oneway=-1
>>>= highway=road junction=roundabout
xxx= highway=road oneway=reversible
>>== highway=road oneway=yes oneway:bicycle=no
>>== highway=road oneway=yes cycleway:left=opposite_lane
>>== highway=road oneway=yes cycleway:left=lane cycleway:left:oneway=-1
>>>= highway=road oneway=yes cycleway:right=lane
>>== highway=road oneway:motor_vehicle=yes
=>== highway=road oneway:hgv=yes
>>== highway=road motor_vehicle:backward=no
xxx> highway=footway oneway:foot=yes
==== route=ferry motor_vehicle=yes
=x== route=ferry motorcar=yes hgv=no
xx== route=ferry
xxx= route=ferry bicycle=no
xxxx waterway=river
xxx= highway=steps bicycle=dismount
xx== highway=steps cargo_bike=yes
xxx= highway=path sac_scale=mountain_hiking bicycle=yes
xx== highway=path sac_scale=hiking
xxx= highway=path mtb:scale=2
xxx= highway=track tracktype=grade5
xxx= highway=track smoothness=horrible
xxx= highway=path width=0.6
==== highway=residential width=0.6
==x= highway=trunk
==== highway=trunk maxspeed=50
==== highway=trunk cycleway:both=track
==x= highway=primary maxspeed=70
==== highway=primary maxspeed=60
==x= highway=primary maxspeed=60 tunnel=yes
=x== highway=road maxweightrating=3.5
=x== highway=road maxweightrating:hgv=3.5
==== highway=road maxweightrating=3.5 maxweightrating:conditional=none~@~destination
=x== highway=road motor_vehicle:conditional=no~@~(weight>5)
==== highway=road motor_vehicle:conditional=no~@~(weight>7.5)
=x== highway=road hgv:conditional=no~@~(weightrating>3.5~AND~Mo-Fr~07:00-19:00)
=x== highway=road motor_vehicle=no motor_vehicle:conditional=yes~@~(weight<4)
=x== highway=road maxweight:conditional=3.5~@~(06:00-22:00)
==== highway=road maxweight:conditional=3.5~@~(22:00-06:00)
==== highway=road maxweight=3.5 maxweight:conditional=none~@~(06:00-11:00)
==== highway=pedestrian motor_vehicle=no motor_vehicle:conditional=yes~@~(06:00-11:00)
==== highway=pedestrian access:conditional=yes~@~(Mo-Sa~19:00-10:30;~Su)
xx== highway=pedestrian motor_vehicle:conditional=yes~@~(23:00-05:00)
xx== highway=pedestrian motor_vehicle:conditional=yes~@~(Sa,Su~06:00-11:00)
xx== highway=pedestrian motor_vehicle:conditional=yes~@~permit_holder
==== highway=road motor_vehicle:conditional=no~@~(11:00-18:00)
==== highway=road motor_vehicle:conditional=no~@~(Dec~01-Mar~31)
xx== highway=road motor_vehicle:conditional=no~@~(07:00-19:00)
xxx= man_made=pier
xxx= railway=platform
xxx= public_transport=platform
"""
BARRIERS = """
xx== barrier=bollard
==== barrier=bollard motor_vehicle=delivery
==== barrier=gate
xxxx barrier=gate access=private
xxx= barrier=gate locked=yes foot=yes
xx== barrier=lift_gate motor_vehicle=no
xxx= barrier=stile
xxx= barrier=kissing_gate bicycle=yes
xxx= barrier=cycle_barrier opening=0.7
xxx= barrier=bollard maxwidth:physical=0.9
xx== barrier=gate width=1.2
xxxx barrier=wall
==== barrier=kerb kerb=lowered
xx== barrier=kerb kerb=raised
=x== barrier=height_restrictor maxheight=3
==== highway=crossing bicycle=no
"""


@pytest.mark.parametrize(
    ("rights", "way", "node"),
    [(*line.split(" ", 1), "") for line in WAYS.strip().splitlines()]
    + [(line[:4], "highway=road", line[5:]) for line in BARRIERS.strip().splitlines()],
)
def test_who_may_use_what(tmp_path, rights, way, node):
    roads = read_block(tmp_path, way, node)
    assert [there_and_back(roads.for_mode(network)) for network in NETWORKS] == [METRES[r] for r in rights]


def test_a_door_beside_a_bollard_is_reached_from_its_own_side(tmp_path):
    roads = read_block(tmp_path, "highway=road", "barrier=bollard")
    assert roads.travel(50, 10, [50.0044, 50.0046], 10)[0] == pytest.approx([489, 3488], abs=1)


@pytest.mark.parametrize(
    ("network", "way", "kmh", "is_noted"),
    [
        ("drive", "highway=road maxspeed=RU:rural", [90, 90], False),
        ("drive", "highway=road maxspeed=DE:zone:30", [30, 30], False),
        ("drive", "highway=road maxspeed:type=GB:nsl_single", [96.56, 96.56], False),
        ("drive", "highway=primary maxspeed=XX:rural", [50, 50], True),
        ("drive", "highway=primary maxspeed=none", [50, 50], True),
        ("drive", "highway=road maxspeed=20~mph maxspeed:backward=40", [32.19, 40], False),
        ("truck", "highway=road maxspeed=100", [80, 80], False),
        ("truck", "highway=road maxspeed=100 maxspeed:hgv=60", [60, 60], False),
        ("drive", "route=ferry motorcar=yes duration=00:05", [12, 12], False),
        ("walk", "route=ferry duration=PT3M", [20, 20], False),
        ("bike", "highway=road bicycle=dismount", [4.8, 4.8], False),
        ("bike", "highway=pedestrian bicycle=yes", [15, 15], False),
        ("bike", "highway=road surface=gravel", [9, 9], False),
        ("bike", "highway=track", [9, 9], False),
        ("bike", "highway=path surface=asphalt", [15, 15], False),
        ("walk", "highway=path surface=sand", [4.08, 4.08], False),
    ],
)
def test_speeds(tmp_path, network, way, kmh, is_noted):
    roads = read_block(tmp_path, way).for_mode(network)
    metres, seconds = roads.travel([50, 50.0089932], 10, [50.0089932, 50], 10)
    assert 3.6 * metres / seconds == pytest.approx(kmh, rel=1e-3)
    round_the_block = 6 if network in ("drive", "truck") else 0
    assert sum(note.count for note in roads.notes) == round_the_block + 4 * is_noted


def test_a_graphs_merged_edge_with_a_short_bridge_still_has_doors():
    def off_m(osmid):
        graph = nx.MultiDiGraph(crs="epsg:4326")
        graph.add_nodes_from((n, {"x": n / 100, "y": 0.0}) for n in range(3))
        graph.add_edges_from([(0, 1), (1, 0)], highway="residential", osmid=7)
        graph.add_edges_from([(1, 2), (2, 1)], highway="residential", osmid=osmid, bridge="yes")
        return read_roads(graph).ways.kerbs.halts(np.array([[0, 0.015]])).off_m[0]

    assert (off_m([8, 9]), off_m(8)) == pytest.approx((0, 556), abs=1)
