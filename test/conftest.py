import signal

import numpy as np
import pytest
from hypothesis import settings as hypothesis_settings

from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier, Hole, Tunnel

# A first example may compile a kernel, and CI must give the same verdict each time.
hypothesis_settings.register_profile("suite", deadline=None, derandomize=True, database=None)
hypothesis_settings.load_profile("suite")
# A background job ignores Ctrl-C, and so would the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def boom():
    return Boom.load()


@pytest.fixture(scope="session")
def bare_boom():
    """The boom without a carrier."""
    boom = Boom.load()
    boom.carrier = ()
    return boom


@pytest.fixture(scope="session")
def scene(boom):
    """The boom on its carrier and the floor, with default settings."""
    return Scene(boom, load_settings())


@pytest.fixture(scope="session")
def tunnel_scene(boom):
    """The boom parked askew in a 5 m square drift with a grid of straight holes."""
    holes = [
        Hole(f"{y:g}/{z:g}", np.array([0, y, z]), np.array([4, y, z]))
        for y in np.linspace(-2.5, 2.5, 6)
        for z in np.linspace(0, 5, 6)
    ]
    return Scene(boom, load_settings(), Tunnel.around(holes, 0.4), Carrier(-7.3, -0.4, 3.0))
