"""BIZ's twin estimates the variances if its specification has an n0."""

from tests.twins.sequential.biz import biz

biz_unknown = biz
