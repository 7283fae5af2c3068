"""The nouns of a study: network, day, travel, fleets, costs, options, routes and solutions."""
