"""NSGS's twin takes groups if its specification has a size for them."""

from tests.twins.two_stage.nsgs import nsgs

group_screening = nsgs
