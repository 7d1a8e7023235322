from tests.support.link_fixtures import *  # noqa: F403
